"""The explorer without a browser: read its page, and send the moves that its controls would."""

import json

from bs4 import BeautifulSoup

import restorekit as rk


class Hands:
    """Only controls that are on the page, and enabled, can be used."""

    def __init__(self, *case, **controls):
        self.explorer = rk.Explorer(*case, **controls)

    def look(self):
        """The page and the figures, once the run is played. The reason of a decision may come later."""
        if self.explorer._jobs.state == "busy":
            self.explorer._jobs.wait()
        with self.explorer._jobs.lock:
            html, figures = self.explorer._page()
        return BeautifulSoup(html, "html.parser"), figures

    def text(self, name):
        if name == "why" and self.look()[0].select(".rk-thinking"):
            self.explorer._jobs.wait()
        return " ".join(self.look()[0].select_one(f".rk-{name}").get_text().split())

    def rows(self, table):
        rows = self.look()[0].select(f".rk-{table} tr")[1:]
        return [[" ".join(cell.get_text().split()) for cell in row.select("th, td")] for row in rows]

    def figure(self, name):
        return json.loads(self.look()[1][name])

    def move(self, move, value="", name=""):
        self.explorer._handle_custom_msg({"do": move, "value": str(value), "name": name}, [])

    def press(self, *labels):
        for label in labels:
            [button] = (
                b for b in self.look()[0].select("button") if label in (b.get_text(), b.get("aria-label"))
            )
            assert not button.get("aria-disabled")
            self.move(button["data-do"], button["value"], button.get("data-name", ""))

    def choose(self, label, value):
        menu = self.look()[0].find("select", attrs={"aria-label": label})
        assert str(value) in [option["value"] for option in menu.select("option")]
        self.move(menu["data-do"], value, menu["data-name"])

    def click(self, plot, customdata):
        self.move(self.look()[0].select_one(f".rk-{plot}")["data-click"], customdata)

    def flip(self, index):
        """Click a line or a road, and then the button that changes it."""
        self.click("map", index)
        self.press(self.look()[0].select_one("button[data-do=what_if]").get_text())

    def candidates(self):
        """What a click on each point of the Q chart reports, best first."""
        return self.figure("q")["data"][0]["customdata"]

    def run_code(self, **names):
        """The variables that "Show the code" leaves."""
        self.look()
        exec(self.explorer.code, names := {"print": lambda *_, **__: None} | names)
        return names

    @property
    def result(self):
        return self.explorer.result


def same(a, b):
    return a.periods.equals(b.periods) and a.repairs.equals(b.repairs) and a.moves.equals(b.moves)


def first_come(obs):
    return rk.Action(dict(zip(obs.free_crews, obs.open_faults, strict=False)))
