"""Start a real JupyterLab on localhost, and drive it in Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import psutil
import pytest

PATIENCE = 240  # seconds for any one wait: a loaded machine may be compiling the rollouts
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FLAGS += ["--disable-quic", "--no-first-run"]
FLAGS += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]  # Voila would fetch fonts
OFFLINE = [
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/extensionmanager-extension/plugin": {"enabled": False},
}


def missing(reason):
    (pytest.fail if os.environ.get("RESTOREKIT_NO_SKIPS") else pytest.skip)(reason)


def chromium(width=1366, height=768):
    def launch(playwright):
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        if not os.path.exists(path := path or playwright.chromium.executable_path):
            missing("Chromium is not installed: run `playwright install chromium`")
        return playwright.chromium.launch(executable_path=path, args=FLAGS, timeout=PATIENCE * 1000)

    return _page(launch, width, height)


def firefox(width=1366, height=768):
    """An ordinary build of Firefox, which Playwright drives through WebDriver BiDi."""
    how = {"channel": "moz-firefox", "firefox_user_prefs": {"network.dns.disabled": True}}
    how["executable_path"] = shutil.which("firefox-esr") or shutil.which("firefox")
    return _page(lambda playwright: playwright.firefox.launch(**how), width, height)


@contextmanager
def _page(launch, width, height):
    """A page. Its ``problems`` are console errors, and requests to anywhere but localhost or a file."""
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        missing("playwright is not installed")
    with sync_playwright() as playwright:
        browser = launch(playwright)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=PATIENCE * 1000)
        problems = page.problems = []
        local = ("http://127.0.0.1:", "file:", "blob:", "data:")
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: request.url.startswith(local) or problems.append(request.url))
        try:
            yield page
        finally:
            browser.close()


@contextmanager
def jupyter_lab(folder, settings=None, application="jupyterlab"):
    """A server for ``folder``, with a home of its own. Yields a ``Lab``."""
    home, token = Path(folder) / ".home", secrets.token_hex(16)
    for plugin, values in (SETTINGS | (settings or {})).items():
        path = home / "settings" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    places = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    env = os.environ | {name: str(home / name.lower()) for name in [*places, "IPYTHONDIR"]}
    env |= {"JUPYTERLAB_SETTINGS_DIR": str(home / "settings"), "JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", application, "--no-browser", "--ip=127.0.0.1", "--port=0"]
    command += ["--allow-root", "--expose-app-in-browser", *OFFLINE]
    with open(home / "log", "w") as log:
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)
    try:
        yield Lab(Path(folder), _address(server, home), token, psutil.Process(server.pid))
    finally:
        kernels = psutil.Process(server.pid).children(recursive=True) if server.poll() is None else []
        server.kill()
        server.wait()
        for kernel in kernels:
            if kernel.is_running():
                kernel.kill()


def _address(server, home):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        for path in home.glob("jupyter_runtime_dir/jpserver-*.json"):
            if (text := path.read_text()).endswith("}"):
                return f"http://127.0.0.1:{json.loads(text)['port']}"
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text()}")


class Lab:
    def __init__(self, folder, address, token, process):
        self.folder, self.address, self.token, self.process = folder, address, token, process

    def write(self, name, *sources):
        """Make a notebook of code cells."""
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), self.folder / name
        )

    def open(self, page, name, route="lab/tree"):
        """Open a notebook, and wait for its kernel."""
        page.goto(f"{self.address}/{route}/{name}?token={self.token}")
        page.wait_for_function(
            """() => {
                const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
                return kernel?.connectionStatus === "connected" && kernel.status === "idle";
            }"""
        )
        page.locator("#jupyterlab-splash").wait_for(state="detached")

    def run_cell(self, page, index=0, source=None):
        """Run a cell, after putting ``source`` into it if that is given."""
        if source is not None:
            cell = f"jupyterapp.shell.currentWidget.content.model.cells.get({index})"
            page.evaluate(f"source => {cell}.sharedModel.setSource(source)", source)
        page.evaluate("index => { jupyterapp.shell.currentWidget.content.activeCellIndex = index }", index)
        self.command(page, "notebook:run-cell")

    def command(self, page, name):
        page.evaluate("async name => { await jupyterapp.commands.execute(name) }", name)

    def theme(self, page, name):
        """Choose "Light" or "Dark"."""
        theme = f"JupyterLab {name}"
        page.evaluate("theme => { jupyterapp.commands.execute('apputils:change-theme', { theme }) }", theme)
        page.locator(f"body[data-jp-theme-name='{theme}']").wait_for(state="attached")
        page.locator("#jupyterlab-splash").wait_for(state="detached")

    def evaluate(self, page, expression):
        """The repr of a Python expression in the notebook's kernel."""
        reply = page.evaluate(
            """async value => {
                const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
                const request = { code: "", silent: true, user_expressions: { value } };
                return (await kernel.requestExecute(request).done).content.user_expressions.value;
            }""",
            expression,
        )
        assert reply["status"] == "ok", reply
        return reply["data"]["text/plain"]


class ExplorerPage:
    """The explorer as a user's hands and eyes meet it. The mouse goes to real positions on the screen."""

    def __init__(self, page):
        self.page = page

    def find(self, selector):
        return self.page.locator(f".rk-frame {selector}")

    def settle(self, state="ready"):
        """Wait until the last move has been answered, and its work is done and drawn."""
        quiet = ".rk-frame:not(.rk-unanswered, .rk-undrawn, :has(.rk-ready .rk-thinking))"
        self.page.locator(f"{quiet} .rk-explorer.rk-{state}").first.wait_for()

    def settle_size(self):
        """Wait until the plots have been drawn for the present size of the window."""
        self.page.wait_for_function(
            """() => document.querySelector("#main").clientWidth === innerWidth
                && Math.abs(document.querySelector("#jp-bottom-panel").clientWidth - innerWidth) < 2
                && [...document.querySelectorAll(".rk-plot")]
                    .every((plot) => plot.firstChild.layout.width === plot.clientWidth)"""
        )

    def covered(self):
        """What a click near the left edge or in the middle of a control would hit instead of it."""
        return self.find(":is(button, select, input):visible").evaluate_all(
            """controls => controls.flatMap((control) => {
                control.scrollIntoView({ block: "center" });  // clear of the pop-up under a narrow toolbar
                const { left, top, width, height } = control.getBoundingClientRect();
                const hits = [4, width / 2].map((x) => document.elementFromPoint(left + x, top + height / 2));
                return hits.filter((hit) => hit !== control).map((hit) => hit?.outerHTML.slice(0, 200));
            })"""
        )

    def centre(self, part):
        """Bring a part into view, and give its middle. Nothing may lie over that point."""
        part.evaluate("part => part.scrollIntoView({ block: 'nearest' })")
        x, y, on_top = part.evaluate(
            """part => {
                const { left, top, width, height } = part.getBoundingClientRect();
                const [x, y] = [left + width / 2, top + height / 2];
                return [x, y, part.contains(document.elementFromPoint(x, y))];
            }"""
        )
        assert on_top, f"something covers {part}"
        return x, y

    def button(self, label):
        return self.page.locator(".rk-frame").get_by_role("button", name=label, exact=True)

    def press(self, label, then="ready"):
        self.page.mouse.click(*self.centre(self.button(label)))
        if then:
            self.settle(then)

    def choose(self, menu, option):
        self.page.locator(".rk-frame").get_by_role("combobox", name=menu, exact=True).select_option(option)
        self.settle()

    def type(self, control, value):
        field = self.find(f".rk-{control} input:not([type=range])")
        field.fill(str(value))
        field.press("Enter")

    def drag(self, slider, share):
        """Take a slider's handle to a share of its track. The caller lets go with ``page.mouse.up``."""
        track = self.find(f"input[type=range]:is([data-name={slider}], [data-do={slider}])")
        self.page.mouse.move(*self.centre(track))
        self.page.mouse.down()
        box = track.bounding_box()
        self.page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)

    def says(self, words, where=""):
        self.page.locator(f".rk-frame {where}", has_text=words).first.wait_for()

    def text(self, selector):
        return " ".join(self.find(selector).inner_text().split())

    def traces(self, plot):
        return self.find(f".rk-{plot} .js-plotly-plot").evaluate("plot => plot.data")

    def pixel(self, plot, x, y):
        """Where on the screen a point of a plot lies, given in its data's units."""
        return self.find(f".rk-{plot} .js-plotly-plot").evaluate(
            """(box, [x, y]) => {
                box.parentElement.scrollIntoView({ block: "nearest" });
                const { xaxis, yaxis } = box._fullLayout, corner = box.getBoundingClientRect();
                return [corner.x + xaxis._offset + xaxis.d2p(x), corner.y + yaxis._offset + yaxis.d2p(y)];
            }""",
            [x, y],
        )

    def point_at(self, plot, x, y):
        """Move the mouse to a point of a plot until a label shows there."""
        self.page.mouse.move(0, 0)
        label = self.find(".rk-pointed" if plot == "q" else f".rk-{plot} .hovertext")
        label.wait_for(state="detached")
        for attempt in range(PATIENCE * 10):
            left, top = self.pixel(plot, x, y)
            self.page.mouse.move(left + attempt % 2, top)  # a redraw wipes the label until the mouse moves
            self.page.wait_for_timeout(100)
            if label.count():
                self.settle()
                return label
        raise TimeoutError(f"nothing to point at in the {plot} at {x}, {y}")

    def click_at(self, plot, x, y):
        self.point_at(plot, x, y)
        self.page.mouse.down()
        self.page.mouse.up()
        self.settle()

    def candidate(self, rank):
        """The place in the Q chart of a candidate: 0 is the winner, and -1 the worst."""
        [points] = self.traces("q")
        return "q", points["x"][rank], points["y"][rank]

    def misfits(self):
        """The parts that stick out of their panel or of the screen, or lie over one another."""
        kinds = "button, select, input, p, th, td, .rk-bar > *, .rk-key > span, .rk-runs > span"
        return self.page.evaluate(
            """kinds => {
                const frame = document.querySelector(".rk-frame"), box = (el) => el.getBoundingClientRect();
                const parts = [...frame.querySelectorAll(kinds)]
                    .filter((part) => box(part).width && part.checkVisibility({ visibilityProperty: true }))
                    .filter((part) => !part.closest(".rk-scroll"));
                const outside = (a, b) =>
                    Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 1;
                const across = (a, b) =>
                    Math.min(a.right - b.left, b.right - a.left, a.bottom - b.top, b.bottom - a.top) > 2;
                const covers = (a, b) => !a.contains(b) && !b.contains(a) && across(box(a), box(b));
                const wrong = parts.filter((part) =>
                    outside(box(part), box(part.closest(".rk-panel, .rk-frame")))
                    || parts.some((other) => covers(other, part)));
                if (box(frame).right > innerWidth) wrong.push(frame);
                return wrong.map((part) => part.textContent.trim().slice(0, 60) || part.outerHTML);
            }""",
            f"{kinds}, .annotation-text",
        )
