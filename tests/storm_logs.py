"""The log that a control room would have kept of a simulated run."""

import warnings

import restorekit as rk
from restorekit.sim.legs import crew_legs, unit_legs


def log_of(run):
    """All that has happened by the run's period. On arrival a crew reports how long its repair takes."""
    result, case, now = run.result(), run.case, run.period
    model, names = result.model, result.model.names
    rows = [(fault.discovered, "found", fault.name, fault.line) for fault in case.faults if fault.discovered]
    for leg in crew_legs(model, result.steps, result.repair):
        job = names["crew"][leg.who], names["fault"][leg.place - model.depots]
        hours = (leg.end - leg.arrive) * case.hours
        rows += [
            (leg.depart, "sent", *job),
            (leg.arrive, "arrived", *job, hours),
            (leg.end, "repaired", *job),
        ]
    for leg in (leg for leg in unit_legs(model, result.steps) if leg.depart is not None):
        trip = names["unit"][leg.who], names["site"][leg.place]
        rows += [(leg.depart, "sent", *trip), (leg.arrive, "arrived", *trip)]
    opened = zip(result.opens, model.closures, strict=True)
    rows += [(period, "opened", "", case.roads[r][:2]) for period, r in opened]
    return [row for row in rows if row[0] <= now]


def situation_by_log(run):
    with warnings.catch_warnings(action="error"):
        return rk.situation(run.case, log_of(run), run.period)


def follow_advice(case, seed, policy=None, physics="islands"):
    """Play a storm in which every order comes from the log, through ``situation`` and ``advise``."""
    run = rk.Restoration(case, seed, physics)
    while not run.done:
        obs, action = run.observe(), rk.Action()
        if obs.event:
            action = rk.advise(situation_by_log(run), policy, physics=physics).action
            deadlines = {store: run.period + period for store, period in action.spend_by.items()}
            action = rk.Action(action.crews, action.units, spend_by=deadlines)
        run.step(action)
    return run.result()
