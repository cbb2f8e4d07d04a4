"""The explorer's game: the student gives the orders, against the base policy and rollout."""

from collections.abc import Callable
from dataclasses import replace

from restorekit.sim.action import Action
from restorekit.sim.observation import Policy
from restorekit.sim.restoration import Restoration
from restorekit.sim.result import Result
from restorekit.widgets.board import Scene
from restorekit.widgets.exploring import rewind
from restorekit.widgets.parts import box, button, reveal
from restorekit.widgets.screen import Screen
from restorekit.widgets.settings import METHODS, Settings, base_policy


class Dispatching:
    """One game at a time. Its methods return at once, and work in the background."""

    def __init__(self, screen: Screen, base_run: Callable[[Settings], Result]) -> None:
        self.screen, self._base_run = screen, base_run
        self.settings: Settings  # of the rollout that advises and competes
        self.run: Restoration | None = None
        self._rivals: dict[str, Result] = {}
        self._turn = box(
            "buttons",
            button("Send", "Give these orders, and go on to the next choice", self.send, main=True),
            button("Ask rollout", "Show its Q-values, and put its choice in the menus", self.advise),
            button("Hand over", "Let the base policy finish the run", self.hand_over),
        )
        self._turn.add_class("rk-waits")
        again = button("Start again", "The same storm, from the start", lambda: self.start(self.settings))
        self.box = box("group", self._turn, box("buttons", again))

    def start(self, settings: Settings, known: Result | None = None) -> None:
        """Begin a game on the storm of ``settings``. ``known`` is their run, if it is at hand."""
        method = "rollout" if METHODS[settings.method] is None else settings.method
        self.settings = mine = replace(settings, method=method, overruled=())
        self.run = None
        reveal(self.screen.form.box, False)
        reveal(self._turn, False)

        def job() -> str:
            run = mine.start()
            rollout = known if mine == settings else None
            rollout = rollout or run.copy().play(
                mine.policy(self.screen.worker.check), lambda run: self.screen.progress("Rollout", run)
            )
            self._rivals = {"Base policy": self._base_run(mine), "Rollout": rollout}
            return self._show(_next_turn(run, base_policy(mine.base)))

        self.screen.start("Your rivals are playing this storm…", job)

    def send(self) -> None:
        """Give the orders in the form."""
        if (run := self.run) and not run.done:
            orders, base = self.screen.form.action, base_policy(self.settings.base)
            self.screen.start("The crews are at work…", lambda: self._show(_next_turn(run, base, orders)))

    def advise(self) -> None:
        """Show what rollout would do now."""
        if (run := self.run) and not run.done:
            rollout = self.settings.policy(self.screen.worker.check)
            self.screen.start("Rollout is thinking…", lambda: self._show(run, rollout(run.copy().observe())))

    def hand_over(self) -> None:
        """Let the base policy give the rest of the orders."""

        def job(fork: Restoration) -> str:
            fork.play(base_policy(self.settings.base), lambda _: self.screen.worker.check())
            return self._show(fork)

        if run := self.run:
            self.screen.start("The base policy takes over…", lambda: job(run.copy()))

    def line_clicked(self, line: str) -> None:
        """Put the fault on a line into the form."""
        if (run := self.run) and not run.done:
            obs = run.observe()
            if faults := [f.name for f in obs.case.faults if f.line == line and f.name in obs.open_faults]:
                self.screen.form.assign(faults[0])

    def pick(self, period: int, action: Action) -> None:
        """Put a candidate of rollout's advice into the form."""
        if (run := self.run) and period == run.period and (scene := self.screen.board.scene) and scene.advice:
            self.screen.form.fill(replace(action, trials=scene.advice.trials))

    def code(self, run: Restoration) -> str:
        """Python that repeats the orders so far, and leaves the rest to the base policy."""
        result, base = run.result(), base_policy(self.settings.base)
        again, orders = rewind(result, 0), []
        for period, step in enumerate(result.steps):
            if step.action != base(again.observe()):
                orders.append((period, step.action))
            again.step(step.action)
        return replace(self.settings.alone(), overruled=tuple(orders)).code()

    def _show(self, run: Restoration, advice: Action | None = None) -> str:
        self.screen.worker.check()
        board, form, result = self.screen.board, self.screen.form, run.result("You")
        rivals = self._rivals
        if not run.done:  # the rivals' futures would give the storm away
            rivals = {name: rewind(rival, run.period).result() for name, rival in rivals.items()}
            obs = run.copy().observe()
            form.ask(obs, advice or replace(base_policy(self.settings.base)(obs), crews={}))
        self.run = run
        reveal(form.box, not run.done)
        reveal(self._turn, not run.done)
        hint = "" if run.done else "Click a fault to give it to a crew"
        why = "You asked for no advice here." if run.done else "Press <b>Ask rollout</b> for its advice."
        shown = advice if advice and advice.trials else None
        board.show(Scene("You", result, rivals, {}, why, hint, not run.done, shown), run.period)
        if run.done:
            base, rollout = (rival.economic_loss for rival in rivals.values())
            return _verdict(result.economic_loss, {"the base policy": base, "rollout": rollout})
        if advice:
            return f"Rollout advises {advice}. Press Send, or change the orders."
        return "Your turn: choose a fault for each free crew, and press Send. Island physics."


def _next_turn(run: Restoration, base: Policy, orders: Action | None = None) -> Restoration:
    """A fork of the run after ``orders``, at its end or its next turn: news, a free crew and an open fault.

    Between turns, mobile units and storage follow the base policy.
    """
    run = run.copy()
    if orders is not None:
        obs = run.observe()
        if not orders.crews and obs.free.all():
            raise ValueError("send at least one crew: nothing is being repaired")
        run.step(orders)
    while not run.done:
        obs = run.observe()
        if obs.changed and obs.free_crews and obs.open_faults:
            break
        run.step(replace(base(obs), crews={}))
    return run


def _verdict(loss: float, rivals: dict[str, float]) -> str:
    """A final score in words."""

    def against(name: str, theirs: float) -> str:
        if abs(loss - theirs) < 0.5:
            return f"the same as {name}"
        return f"${abs(loss - theirs):,.0f} {'less' if loss < theirs else 'more'} than {name}"

    return f"All repaired. You lost ${loss:,.0f}: {', and '.join(against(*r) for r in rivals.items())}."
