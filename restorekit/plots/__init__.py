"""Draw cases, results and studies as plotly figures."""

from restorekit.plots.decision import convergence, q_values
from restorekit.plots.export import save_figure
from restorekit.plots.network_map import network
from restorekit.plots.outlook import outlook_map
from restorekit.plots.profiles import scenario_fans, voltages
from restorekit.plots.schedule import gantt
from restorekit.plots.timelines import curves, decision_times, island_losses

__all__ = [
    "convergence",
    "curves",
    "decision_times",
    "gantt",
    "island_losses",
    "network",
    "outlook_map",
    "q_values",
    "save_figure",
    "scenario_fans",
    "voltages",
]
