"""The site: the README, this manual, the lessons with their stored outputs, and the API reference.

From the top of the checkout: sphinx-build -W -c docs . build/site
"""

import shutil
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

import restorekit

ROOT = Path(__file__).parents[1]

project, release = "restorekit", restorekit.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
extensions += ["sphinx.ext.mathjax", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "docs", "docs/*.md", "docs/*.rst", "notebooks", "notebooks/*.ipynb"]

nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# As on GitHub, "$5 to $7" is money: no formula has a space inside its dollar signs, or a digit outside.
myst_dmath_allow_space = myst_dmath_allow_digits = False

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
add_module_names = False

html_theme = "furo"
html_title = f"restorekit {release}"
smartquotes = False  # "islands" in a docstring is code to copy
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

# Pages that are not named here come last in the manual, so that none is ever left out.
MANUAL = [
    "textbook",
    "your_own_storm",
    "explorer",
    "model",
    "cases",
    "networks",
    "outlook",
    "beyond",
    "distflow",
    "optimisation",
    "studies",
    "results",
]
REFERENCE = ["api", "reference", "cli", "glossary", "contributing"]


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """Give the README the site's contents, which would be clutter where it is read on its own."""
    if name != root_doc:
        return
    others = sorted({page.stem for page in ROOT.glob("docs/*.md")} - {*MANUAL, *REFERENCE, "teachers"})
    parts = {
        "Course": ["docs/teachers", "notebooks/*"],
        "Manual": [f"docs/{page}" for page in MANUAL + others],
        "Reference": [f"docs/{page}" for page in REFERENCE],
    }
    for caption, pages in parts.items():
        source[0] += "\n".join(
            ["\n```{toctree}", f":caption: {caption}", ":hidden:", ":glob:", *pages, "```\n"]
        )


def add_home_page(app: Sphinx, error: Exception | None) -> None:
    """Make the README the home page."""
    if not error and app.builder.name == "html":
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    """Sphinx calls this."""
    app.add_lexer("output", TextLexer)
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_home_page)
