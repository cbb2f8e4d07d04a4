"""The outage records of one real storm, which lesson 14 studies."""

from importlib.resources import files

import pandas as pd


def real_storm() -> pd.DataFrame:
    """Read the outages of LG&E and KU in Kentucky that began in the 18 hours from 12:00 UTC on 6 July 2022.

    The table is derived from Open Kentuckiana's copies of the utilities' public outage map
    (``openkentuckiana/power-outage-data`` on GitHub, Apache License 2.0). Lesson 14 explains its limits.

    Returns
    -------
    One row for each outage. ``start``, ``last_seen``, ``end`` and the utility's first ``estimate`` of the
    end are in hours after 12:00 UTC. ``customers`` is the largest reported count, and ``planned`` marks
    scheduled maintenance.

    Examples
    --------
    >>> len(real_storm())
    1214
    """
    with (files("restorekit.course") / "outages.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#", dtype={"planned": bool})
