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


@contextmanager
def chromium(width=1366, height=768):
    """A page. Its ``problems`` are console errors, and requests to anywhere but localhost or a file."""
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        missing("playwright is not installed")
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        if not os.path.exists(path := path or playwright.chromium.executable_path):
            missing("Chromium is not installed: run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS, timeout=PATIENCE * 1000)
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
def jupyter_lab(folder, settings=None):
    """A server for ``folder``, with a home of its own. Yields a ``Lab``."""
    home, token = Path(folder) / ".home", secrets.token_hex(16)
    for plugin, values in (SETTINGS | (settings or {})).items():
        path = home / "settings" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    places = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    env = os.environ | {name: str(home / name.lower()) for name in [*places, "IPYTHONDIR"]}
    env |= {"JUPYTERLAB_SETTINGS_DIR": str(home / "settings"), "JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0"]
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

    def open(self, page, name):
        """Open a notebook, and wait for its kernel."""
        page.goto(f"{self.address}/lab/tree/{name}?token={self.token}")
        page.wait_for_function(
            """() => {
                const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
                return kernel?.connectionStatus === "connected" && kernel.status === "idle";
            }"""
        )
        page.locator("#jupyterlab-splash").wait_for(state="detached")

    def run_cell(self, page, index=0):
        page.evaluate("index => { jupyterapp.shell.currentWidget.content.activeCellIndex = index }", index)
        self.command(page, "notebook:run-cell")

    def command(self, page, name):
        page.evaluate("async name => { await jupyterapp.commands.execute(name) }", name)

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
    """The explorer as a user's hands and eyes meet it."""

    def __init__(self, page):
        self.page = page

    def settle(self):
        """Wait until the work is done and drawn."""
        self.page.locator(".rk-explorer.rk-ready .rk-gantt .main-svg").first.wait_for()
        self.page.evaluate(
            "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    def choose(self, control, label):
        self.page.locator(f".rk-{control} select").select_option(label)

    def type(self, slider, value):
        """Set a slider through its readout."""
        readout = self.page.locator(f".rk-{slider} .widget-readout")
        readout.fill(str(value))
        readout.press("Enter")

    def drag(self, slider, share):
        """Take a slider's handle to a share of its track. The caller lets go with ``page.mouse.up``."""
        track = self.page.locator(f".rk-{slider} .noUi-base").bounding_box()
        self.page.locator(f".rk-{slider} .noUi-handle").hover()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2)

    def press(self, label):
        self.page.locator(".rk-explorer").get_by_role("button", name=label, exact=True).click()

    def says(self, words):
        self.page.locator(".rk-message", has_text=words).wait_for()

    def cut_off(self):
        """The parts that do not fit into the explorer, and the explorer if it does not fit on the screen."""
        return self.page.evaluate(
            """() => {
                const all = document.querySelector(".rk-explorer"), frame = all.getBoundingClientRect();
                const outside = [...all.querySelectorAll("button, select, .rk-panel, .rk-tiles b, text")]
                    .filter((part) => {
                        const { right, bottom } = part.getBoundingClientRect();
                        return right > frame.right || bottom > frame.bottom;
                    });
                if (frame.right > innerWidth || frame.height > innerHeight - 120) outside.push(all);
                return outside.map((part) => part.textContent);
            }"""
        )

    def traces(self, plot):
        return self.page.evaluate(f"document.querySelector('.rk-{plot} .js-plotly-plot').data")

    def point_at(self, plot, x, y):
        """Move the mouse to a point of a plot, in its data's units, until a label shows there."""
        self.page.mouse.move(0, 0)
        label = self.page.locator(f".rk-{plot} .hovertext")
        label.wait_for(state="detached")
        for attempt in range(PATIENCE * 4):
            left, top = self.page.evaluate(
                """([plot, x, y]) => {
                    const box = document.querySelector(`.rk-${plot} .js-plotly-plot`);
                    const { xaxis, yaxis } = box._fullLayout, corner = box.getBoundingClientRect();
                    return [corner.x + xaxis._offset + xaxis.l2p(x), corner.y + yaxis._offset + yaxis.l2p(y)];
                }""",
                [plot, x, y],
            )
            self.page.mouse.move(left + attempt % 2, top)  # a redraw wipes the label until the mouse moves
            self.page.wait_for_timeout(250)
            if label.count():
                return label
        raise TimeoutError(f"nothing to point at in the {plot} at {x}, {y}")

    def click_at(self, plot, x, y):
        self.point_at(plot, x, y)
        self.page.mouse.down()
        self.page.mouse.up()
