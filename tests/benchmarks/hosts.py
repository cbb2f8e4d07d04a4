"""Run the explorer's main browser test in other hosts: ``python tests/benchmarks/hosts.py``.

The arguments are any of ``notebook``, ``voila`` and ``firefox``; the default is all three. They need the
packages ``notebook`` and ``voila``, and the program ``firefox-esr`` or ``firefox`` on the path.
Playwright 1.58 can drive Firefox ESR 153, but Playwright 1.66 cannot.
"""

import sys
import tempfile
from pathlib import Path

sys.path[:1] = [str(Path(__file__).parents[1]), str(Path(__file__).parents[1] / "widgets")]
from browser import ExplorerPage, chromium, firefox, jupyter_lab  # noqa: E402
from test_in_jupyterlab import tour  # noqa: E402


def main(host):
    with (
        tempfile.TemporaryDirectory() as folder,
        (firefox if host == "firefox" else chromium)() as page,
        jupyter_lab(folder, application="notebook" if host == "notebook" else "jupyterlab") as lab,
    ):
        lab.write("explorer.ipynb", "import restorekit as rk\nrk.Explorer()")
        if host == "voila":
            page.goto(f"{lab.address}/voila/render/explorer.ipynb?token={lab.token}")
        else:
            lab.open(page, "explorer.ipynb", "notebooks" if host == "notebook" else "lab/tree")
            lab.run_cell(page)
        tour(ExplorerPage(page))
        print(f"{host}: passed in {page.context.browser.version}. Console errors: {page.problems}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["notebook", "voila", "firefox"]:
        main(name)
