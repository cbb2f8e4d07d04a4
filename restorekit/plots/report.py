"""Figures, or a whole run, as one HTML page that opens with no network."""

from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from restorekit import plots
from restorekit.case.files import user_path, write_file
from restorekit.plots import style
from restorekit.plots.runs import Runs, caveats, indices, labelled
from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.restoration import Restoration
from restorekit.sim.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

HEAD = '<!doctype html>\n<meta charset="utf-8">'
STAMP = f'{HEAD}<meta name="generator" content="restorekit report'
PHYSICS = {"islands": "island physics", "distflow": "DistFlow physics"}
MAX_FAULTS, MAX_BUSES = 60, 200  # limits of the default outlook; the buses matter only under DistFlow
CSS = f"""
body {{ max-width: 1100px; margin: 24px auto; padding: 0 16px; font: 15px/1.45 {style.FONT}; }}
body {{ color: {style.INK}; background: white; overflow-wrap: anywhere; }}
h1 {{ margin: 0; }} p {{ margin: 4px 0; color: #616E7C; }}
section {{ margin: 16px 0; padding: 6px; border: 1px solid {style.PALE}; border-radius: 8px; }}
table {{ width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 7px 10px; text-align: right; white-space: nowrap; }}
tr > :first-child {{ text-align: left; white-space: normal; }}
p.caveat {{ color: {style.WARNING}; font-weight: 600; }}
td {{ border-top: 1px solid {style.PALE}; }}
"""


def write_report(
    path: str | Path, *results: Runs, overwrite: bool = False, outlook: "DataFrame | None" = None
) -> Path:
    """Write one HTML page that compares runs, and opens with no network.

    The page shows the indices and curves of all results, and the map, schedule and outlook of the first.

    Parameters
    ----------
    path
        The file to write. An earlier report of that name is replaced, unless writing fails.
    *results
        Results, which are labelled by their policies, or a dict from label to result.
    overwrite
        Whether a file that is not a report may be replaced too.
    outlook
        A table from ``Restoration.outlook``. By default it is estimated from what was known at the start.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_report(f"{folder}/run.html", result).name
    'run.html'
    """
    path, runs = user_path(path), labelled(*results)
    if path.is_file() and not overwrite:
        with path.open(encoding="utf-8", errors="replace") as file:
            if (start := file.read(len(STAMP))) and start != STAMP:
                raise FileExistsError(f"{path} exists and is not a restorekit report; choose another name")
    return write_file(path, _report(runs, outlook))


def page(title: str, figures: list[Any], preface: str = "", head: str = HEAD) -> str:
    """Put figures on one HTML page that opens with no network.

    Parameters
    ----------
    title
        The heading of the page, as plain text.
    figures
        Plotly figures. A string among them becomes a paragraph.
    preface, head
        HTML to put under the heading, and at the start of the file.

    Returns
    -------
    str
        The page. It includes plotly.js, which takes about 5 MB.

    Examples
    --------
    >>> "<h1>R&amp;D</h1>" in page("R&D", ["No figures yet."])
    True
    """
    from plotly.offline import get_plotlyjs

    config = {"displaylogo": False, "responsive": True}
    how = {"full_html": False, "include_plotlyjs": False, "auto_play": False, "config": config}
    drawn = [
        f"<p>{escape(part)}</p>" if isinstance(part, str) else f"<section>{part.to_html(**how)}</section>"
        for part in figures
    ]
    return "\n".join(
        [
            f'{head}<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">',
            f"<title>{escape(title)}</title><style>{CSS}</style><script>{get_plotlyjs()}</script>",
            f"<h1>{escape(title)}</h1>{preface}",
            *drawn,
        ]
    )


def _report(runs: dict[str, Result], outlook: "DataFrame | None") -> str:
    label, main = next(iter(runs.items()))
    case = main.case
    repaired = f" ({len(case.repaired)} already repaired)" if case.repaired else ""
    facts = (
        f"Buses: {len(case.buses):,}. Faults: {len(case.faults)}{repaired}. Crews: {len(case.crews)}. "
        f"Mobile units: {len(case.units)}. The map and the schedule are those of {label}, "
        f"with seed {main.seed} and {PHYSICS[main.physics]}. Another seed may give different results."
    )
    if case.elapsed:
        facts += f" The run and its totals begin at {style.clock(case, 0)}, in the middle of the storm."
    if not case.customers:
        facts += " The case lists no customers, so SAIDI counts each bus with load as one."
    preface = f"<p>{escape(case.description)}</p><p>{escape(facts)}</p>"
    preface += "".join(f'<p class="caveat">{escape(caveat)}</p>' for caveat in caveats(runs))
    preface += f"<section>{_table(runs)}</section>"
    parts = [plots.network(main), plots.curves(runs), plots.gantt(main)]
    parts += [*_first_decision(runs), *_outlook(main, outlook)]
    return page(f"Restoration of {case.name}", parts, preface, f'{STAMP} 1">')


def _first_decision(runs: dict[str, Result]) -> list[Any]:
    """The Q-values of the first choice that a run made by rollout, if any did."""
    for label, result in runs.items():
        for period, step in enumerate(result.steps):
            if step.action.trials:
                caption = (
                    f"The first decision of {label}. A candidate's Q-value is the expected loss if it is "
                    "taken and the base policy does the rest. Rollout takes the candidate with the lowest."
                )
                return [caption, plots.q_values(result, period)]
    return []


def _outlook(result: Result, outlook: "DataFrame | None") -> list[Any]:
    """The outlook at the start of the run, and how often the run stayed within its ranges."""
    case, assumed = result.case, ""
    if not (result.steps and len(result.outages)):
        return []
    if outlook is None:
        if len(case.faults) > MAX_FAULTS or (result.physics != "islands" and len(case.buses) > MAX_BUSES):
            return [
                "The map of when power is back would take long to estimate here. To add it, pass outlook=."
            ]
        rules = [Priority(rule, physics=physics) for rule in RULES for physics in PHYSICS]
        base = next((rule for rule in rules if repr(rule) in result.policy), Priority())
        run = Restoration(case, result.seed, result.physics)
        outlook = run.outlook(lambda obs: base(obs) if obs.period else result.steps[0].action)
        assumed = f", as estimated at {style.clock(case, 0)} from the first orders, if {base} does the rest"
    figure = plots.outlook_map(case, outlook)
    caption = f"When each bus has its power back for good{assumed}. Point at a bus to see its range."
    if result.finished and len(out := outlook.merge(result.outages).query("back > 0")):
        early, late = (out.back < out.p10).sum(), (out.back > out.p90).sum()
        caption += (
            f" In this run, {len(out) - early - late} of the {len(out)} buses that lost power were back "
            f"within their range, {early} sooner and {late} later."
        )
    return [caption, figure]


def _table(runs: dict[str, Result]) -> str:
    rows = ["".join(f"<th>{name}</th>" for name in ["Policy", *indices(next(iter(runs.values())), True)])]
    mixed = len({result.physics for result in runs.values()}) > 1
    for label, result in runs.items():
        label += f", {PHYSICS[result.physics]}" * mixed
        label += f" ({result.fallbacks} decisions left to the base policy)" * bool(result.fallbacks)
        label += " (the solver failed)" * bool(result.solver_failures)
        cells = [escape(label), *(form.format(value) for value, form in indices(result, True).values())]
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
