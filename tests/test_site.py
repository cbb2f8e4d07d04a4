"""The site builds with no warning, and works in a browser with no network."""

import os
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest
from browser import chromium

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The site that CI has built, or else a new one."""
    if built := os.environ.get("RESTOREKIT_SITE"):
        return Path(built).resolve()
    site = tmp_path_factory.mktemp("build") / "site"
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", "docs", ".", site]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return site


@pytest.fixture
def address(site):
    """Where the site is served. From files, its search finds pages but cannot quote them."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_every_page_and_lesson_is_in_the_contents_and_no_solution_is(site):
    home = (site / "index.html").read_text("utf-8")
    sources = [*ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    assert [page.name for page in sources if f'href="{page.parent.name}/{page.stem}.html"' not in home] == []
    assert [page for page in site.rglob("*.ipynb") if "HIDDEN TESTS" in page.read_text("utf-8")] == []


def test_formulas_figures_and_search_work_offline(address):
    with chromium() as page:
        page.goto(f"{address}/notebooks/04_rollout_from_scratch.html")
        page.locator("div.math mjx-container").last.wait_for()
        assert page.locator(".cell_output img").first.evaluate("image => image.naturalWidth") > 300
        page.goto(address)
        page.get_by_placeholder("Search").fill("saidi_minutes")
        page.keyboard.press("Enter")
        page.locator("#search-results a", has_text="Result.saidi_minutes").first.click()
        page.get_by_text("customer minutes without power").first.wait_for()
        assert [problem for problem in page.problems if "404" not in problem] == []  # there is no favicon
