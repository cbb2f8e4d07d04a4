"""What pandapower's OpenDSS converter drops or misreads, put right from the engine's own circuit."""

from collections.abc import Iterator
from math import hypot, inf
from typing import Any

Notes = Iterator[tuple[str, str]]  # a message, and an element for which it holds

DEFAULT_AMPS = (400.0, 600.0)  # the normal and emergency ratings of a line for which the script gives none


def mend(dss: Any, net: Any) -> Notes:
    """Change ``net`` in place, and say what was assumed."""
    buses = dict(zip(net.bus.name, net.bus.index, strict=True))
    net.load["scaling"] = dss.Solution.LoadMult()
    yield "a balanced model leaves out", "unbalance between phases, and the loads' response to voltage"
    _mend_lines(dss, net)
    yield from _mend_transformers(dss, net, buses)
    yield from _add_ties(dss, net, buses)
    _add_sources(dss, net, buses)
    for message in net["opendss_import"]["warnings"]:
        if "skipped" in message and "3 windings across 3 buses" not in message:
            yield "left out by pandapower's converter", message.removesuffix("; skipped")


def _ends(dss: Any) -> list[str]:
    return [name.partition(".")[0].lower() for name in dss.CktElement.BusNames()]


def _is_open(dss: Any) -> bool:
    """The converter looks at the first terminal alone."""
    return any(dss.CktElement.IsOpen(i + 1, 0) for i in range(dss.CktElement.NumTerminals()))


def _mend_lines(dss: Any, net: Any) -> None:
    """A line of one phase carries its power on a third of the copper that the balanced model gives it."""
    import pandapower as pp

    share, unrated, opened = {}, set(), set()
    for line in dss.Lines:
        share[line.Name()] = min(line.Phases(), 3) / 3
        if (line.NormAmps(), line.EmergAmps()) == DEFAULT_AMPS:
            unrated.add(line.Name())
        if _is_open(dss):
            opened.add(line.Name())
    copper = net.line.name.map(share).fillna(1.0).astype(float)
    net.line["r_ohm_per_km"] /= copper
    net.line["x_ohm_per_km"] /= copper
    net.line["max_i_ka"] = (net.line.max_i_ka * copper).mask(net.line.name.isin(unrated), inf)
    net.switch["closed"] &= ~net.switch.name.isin(opened)
    for i, line in net.line[net.line.name.isin(opened)].iterrows():
        pp.create_switch(net, line.from_bus, i, "l", closed=False)


def _mend_transformers(dss: Any, net: Any, buses: dict[str, int]) -> Notes:
    """Ratings, open terminals and third windings. Banks are merged later, as any parallel branches are."""
    import pandapower as pp

    index, loading = dict(zip(net.trafo.name, net.trafo.index, strict=True)), {}
    for transformer in dss.Transformers:
        name, ends, windings = transformer.Name(), _ends(dss), []
        for winding in range(len(ends)):
            transformer.Wdg(winding + 1)
            windings.append((transformer.kVA() / 1000, transformer.R(), transformer.Tap()))
        mva, r, taps = zip(*windings, strict=True)
        if any(tap != 1 for tap in taps):
            yield "taps are fixed where OpenDSS leaves them at nominal load on", name
        if name in index:
            loading[name] = float(dss.Properties.Value("normhkva")) / 10 / mva[0]
            if _is_open(dss):
                pp.create_switch(net, buses[ends[0]], index[name], "t", closed=False)
        elif len(ends) == len(set(ends)) == 3:
            figures = {}
            reactances = (transformer.Xhl(), transformer.Xlt(), transformer.Xht())
            for i, (side, x) in enumerate(zip(("hv", "mv", "lv"), reactances, strict=True)):
                base = min(mva[i], mva[(i + 1) % 3]) / mva[0]  # OpenDSS refers all to the first winding
                figures[f"{side}_bus"], figures[f"sn_{side}_mva"] = buses[ends[i]], mva[i]
                figures[f"vn_{side}_kv"] = net.bus.vn_kv[buses[ends[i]]] * taps[i]
                figures[f"vkr_{side}_percent"] = (r[i] + r[(i + 1) % 3]) * base
                figures[f"vk_{side}_percent"] = hypot(r[i] + r[(i + 1) % 3], x) * base
            pp.create_transformer3w_from_parameters(net, pfe_kw=0, i0_percent=0, name=name, **figures)
    net.trafo["max_loading_percent"] = net.trafo.name.map(loading)


def _add_ties(dss: Any, net: Any, buses: dict[str, int]) -> Notes:
    """Scripts write a tie as a disabled switch, or as a switch to a spare bus such as "300_open"."""
    import pandapower as pp

    for element in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(element)
        if dss.CktElement.Enabled():
            continue
        kind, _, name = element.lower().partition(".")
        if kind == "line" and set(ends := _ends(dss)) <= buses.keys():
            yield "disabled lines became open ties of no impedance", name
            pp.create_switch(net, buses[ends[0]], buses[ends[1]], "b", closed=False, name=name)
        else:
            kw = f" ({float(dss.Properties.Value('kw')):,.1f} kW)" if kind == "load" else ""
            yield "left out, as disabled", element + kw
    for name, spare in list(buses.items()):
        if name.endswith("_open") and name[:-5] in buses:
            tie = (net.switch.et == "b") & (net.switch.element == spare)
            others = (net.line.from_bus, net.line.to_bus, net.trafo.hv_bus, net.trafo.lv_bus, net.switch.bus)
            if tie.sum() == 1 and not any(
                (at == spare).any() for at in (*others, net.load.bus, net.shunt.bus)
            ):
                yield "switches to a spare bus became open ties to the real one", name
                net.switch.loc[tie, "element"] = buses[name[:-5]]
                net.switch.loc[tie, "closed"] = False
                net.bus.drop(index=buses.pop(name), inplace=True)


def _add_sources(dss: Any, net: Any, buses: dict[str, int]) -> None:
    import pandapower as pp

    def each(elements: Any) -> Iterator[tuple[int, str]]:
        for element in elements:
            yield buses[_ends(dss)[0]], element.Name()

    def mega(name: str) -> float:
        return float(dss.Properties.Value(name)) / 1000

    for bus, name in each(dss.Vsources):
        if name not in set(net.ext_grid.name):
            pp.create_ext_grid(net, bus, dss.Vsources.PU(), name=name)
    for bus, name in each(dss.Generators):
        pp.create_sgen(net, bus, mega("kw"), mega("kvar"), name=name)
    for bus, name in each(dss.PVsystems):
        pp.create_sgen(net, bus, min(mega("pmpp"), mega("kva")), name=name, type="PV")
    for bus, name in each(dss.Storages):
        mwh, stored, reserve = mega("kwhrated"), mega("kwhstored"), 10 * mega("%reserve")
        limits = {"max_p_mw": mega("kwrated"), "min_e_mwh": reserve * mwh}
        pp.create_storage(net, bus, 0, mwh, name=name, soc_percent=100 * stored / (mwh or 1), **limits)
