"""Random small networks of the documented elements. Each matches its own tool's flow, or is warned about.

A part that is carried over must leave demand and voltages as the tool finds them. Any other part must be
named. Either way, a voltage that is far off must have been said to be so.
"""

import re
from collections import Counter
from math import nan
from random import Random

import opendssdirect
import pandapower as pp
import pandas as pd
import pytest
from feeder_files import bare_net, read_noting, wire

from restorekit.networks.power_flow import power_flow

pytestmark = pytest.mark.slow


def assert_matches_or_warns(source, words, kw, voltage, given, tolerance):
    """The tool served ``kw`` at ``voltage``, when its machines gave the kVA ``given``, both by bus."""
    case, said = read_noting(source)
    assert [word for word in words if word not in said] == []
    kva = Counter({bus: -power for bus, power in given.items()})
    for load in case.loads:
        kva[load.bus] += complex(load.kw, load.kvar)
    held = {source.bus: source.v_pu for source in case.sources if source.kind == "substation"}
    flow = power_flow(case.buses, [line for line in case.lines if line.switch != "open"], held, kva)
    ours = {bus.name: v for bus, v in zip(case.buses, flow.voltage, strict=True)}
    gap = max(abs(ours.get(bus, 0) - v) for bus, v in voltage.items())
    if words:
        assert gap < 0.011 or "CHECK" in said or "voltage moves" in said
    else:
        assert "CHECK" not in said and "could not be checked" not in said
        assert gap < tolerance
        assert sum(load.kw for load in case.loads if ours[load.bus]) == pytest.approx(kw, rel=tolerance)


# Each part is added at a bus of 20 kV. One that is not carried over gives back the words that must name it.


def loaded_bus(net, kv):
    bus = pp.create_bus(net, kv)
    pp.create_load(net, bus, 0.3, 0.1)
    return bus


def tap(random, *sides):
    return {
        "tap_side": random.choice(sides),
        "tap_pos": random.randint(-3, 3),
        "tap_neutral": random.choice([0, 1, nan]),
        "tap_step_percent": 1.5,
        "tap_step_degree": random.choice([0, 0, 30]),
        "tap_changer_type": random.choice(["Ratio", "Ratio", "Symmetrical", None]),
    }


def transformer(net, bus, random):
    figures = (0.63, random.choice([20, 21]), random.choice([0.4, 0.42]), 1.2, 6, 0, 0)
    more = {
        "parallel": random.randint(1, 2),
        "shift_degree": random.choice([0, 150]),
        **tap(random, "hv", "lv"),
    }
    if (u := random.random()) < 0.3:
        more |= {key.replace("tap", "tap2"): cell for key, cell in tap(random, "hv", "lv").items()}
    elif u < 0.6:
        more |= {"tap_changer_type": "Tabular", "tap_dependency_table": True, "id_characteristic_table": 0}
        steps = [(0, step, 1 + step / 50, 0.0, 6.0 + step, 1.2 + step / 9) for step in range(-3, 4)]
        columns = ["id_characteristic", "step", "voltage_ratio", "angle_deg", "vk_percent", "vkr_percent"]
        net["trafo_characteristic_table"] = pd.DataFrame(steps, columns=columns)
    index = pp.create_transformer_from_parameters(net, bus, loaded_bus(net, 0.4), *figures, **more)
    pp.create_switch(net, bus, index, "t", closed=random.random() < 0.8)


def three_windings(net, bus, random):
    mid, low = loaded_bus(net, 10), loaded_bus(net, 6)
    figures = (random.choice([20, 21]), 10.5, 6, 2, 1.5, 1, 8, 7, 9, 0.5, 0.4, 0.45, 0, 0)
    more = tap(random, "hv", "mv", "lv") | {"tap_at_star_point": random.random() < 0.5}
    index = pp.create_transformer3w_from_parameters(net, bus, mid, low, *figures, **more)
    pp.create_switch(net, random.choice([mid, low]), index, "t3", closed=random.random() < 0.6)
    net.bus.loc[low, "in_service"] = random.random() < 0.7


def line(net, bus, random):
    more = {"parallel": random.randint(1, 3), "in_service": random.random() < 0.8}
    end = loaded_bus(net, random.choice([20, 20, 21]))
    index = wire(net, *random.sample([bus, end], 2), 9, **more)
    pp.create_switch(net, end, index, "l", closed=random.random() < 0.8)


def twin_lines(net, bus, random):
    end = loaded_bus(net, 20)
    wire(net, bus, end, random.uniform(5, 20))
    wire(net, end, bus, 10)


def breaker(net, bus, random):
    pp.create_switch(net, bus, loaded_bus(net, 20), "b", random.random() < 0.7, z_ohm=random.choice([0, 5]))


def impedance(net, bus, random):
    pp.create_impedance(net, *random.sample([bus, loaded_bus(net, random.choice([10, 20]))], 2), 0.1, 0.2, 5)


def machines(net, bus, random):
    more = {"scaling": random.choice([1, 0.5, 0]), "in_service": random.random() < 0.8}
    random.choice([pp.create_load, pp.create_sgen])(net, bus, random.uniform(-1, 1), 0.2, **more)
    pp.create_motor(net, bus, 0.2, 0.85, efficiency_percent=90, loading_percent=80, **more)
    pp.create_asymmetric_load(net, bus, 0.1, 0.2, 0, 0.1, **more)
    pp.create_asymmetric_sgen(net, bus, 0.1, 0, 0.05, **more)
    pp.create_storage(net, bus, random.uniform(-0.3, 0.3), 1, q_mvar=0.1, **more)


def capacitor(net, bus, random):
    pp.create_shunt(net, bus, -0.3, vn_kv=random.choice([20, 22]), step=random.randint(0, 3), max_step=3)


def second_substation(net, bus, random):
    far = pp.create_bus(net, 20)
    wire(net, far, loaded_bus(net, 20))
    pp.create_gen(net, far, 0, 1.03, slack=True) if random.random() < 0.5 else pp.create_ext_grid(
        net, far, 0.98
    )
    pp.create_switch(net, bus, far, "b", closed=False)


def left_out_of_pandapower(net, bus, random):
    end = loaded_bus(net, 20)
    cable = wire(net, bus, end, 8)
    words, add = random.choice(
        [
            ("charging", lambda: pp.create_line(net, end, loaded_bus(net, 20), 20, CABLE)),
            ("no-load", lambda: pp.create_transformer(net, end, loaded_bus(net, 0.4), "0.4 MVA 20/0.4 kV")),
            ("radial", lambda: wire(net, 0, end) + wire(net, 1, end) + wire(net, 2, end)),
            ("one substation to a tree", lambda: pp.create_ext_grid(net, end, 1.02)),
            ("vary with voltage", lambda: pp.create_load(net, end, 1, const_z_p_percent=60)),
            ("hold a voltage", lambda: pp.create_gen(net, end, 0.5, 1.0)),
            ("grids outside", lambda: pp.create_ward(net, end, 1, 0.5, 0.5, 0)),
            ("grids outside", lambda: pp.create_xward(net, end, 1, 0.5, 0, 0, 1, 9, 1.0)),
            ("shunt reactors", lambda: pp.create_shunt(net, end, 1.5, 0.1)),
            ("no dcline", lambda: pp.create_dcline(net, bus, end, 1, 1, 0, 1, 1)),
            ("no svc", lambda: pp.create_svc(net, end, 100, -1000, 1, 140, controllable=False)),
            ("no controller", lambda: pp.control.ConstControl(net, "line", "length_km", cable)),
            (
                "by direction",
                lambda: pp.create_impedance(net, loaded_bus(net, 20), end, 0.1, 0.1, 1, 0.2, 0.2),
            ),
        ]
    )
    add()
    return words


CABLE = "NA2XS2Y 1x240 RM/25 12/20 kV"
CARRIED = [transformer, three_windings, line, twin_lines, breaker, impedance]
CARRIED += [machines, capacitor, second_substation]


@pytest.mark.filterwarnings("ignore")  # pandapower's own
@pytest.mark.parametrize("seed", range(16))
def test_a_random_pandapower_net_matches_or_is_warned_about(seed):
    random, net = Random(seed), bare_net([20] * 3)
    net.ext_grid["vm_pu"] = random.uniform(1, 1.04)
    wire(net, 0, 1)
    wire(net, random.randint(0, 1), 2)
    parts = random.sample(CARRIED, 4) + [left_out_of_pandapower] * (seed % 2)
    words = [word for part in parts if (word := part(net, random.randint(1, 2), random))]
    pp.runpp(net, numba=False, max_iteration=30)

    kw, given = 0, Counter()
    for table in ("load", "motor", "asymmetric_load", "sgen", "asymmetric_sgen", "gen", "storage", "shunt"):
        for bus, p, q in zip(
            net[table].bus, net[f"res_{table}"].p_mw, net[f"res_{table}"].q_mvar, strict=True
        ):
            drawn = complex(p, q) * (-1000 if "gen" in table else 1000)
            if drawn.real > 0 and table not in ("storage", "shunt"):
                kw += drawn.real
            elif table != "shunt" or q < 0:
                given[str(bus)] -= drawn
    voltage = {str(bus): v for bus, v in net.res_bus.vm_pu.fillna(0).items()}
    assert_matches_or_warns(net, words, kw, voltage, given, tolerance=1e-4)


# Here $a is a bus of the feeder, and $b and $c are new names. "|" within a word offers a choice.
STIFF = "vminpu=0.5 vmaxpu=1.5"
LOAD = f"\nnew load.$b bus1=$b kw=400 kvar=150 {STIFF} kv="
OHMS = "r1=2 x1=3 r0=5 x0=8 c1=0 c0=0"
TRANSFORMER = "new transformer.$b buses=[$a $b] kvas=[900 900] xhl=5 %loadloss=1.5"
CARRIED_COMMANDS = [
    f"new line.$b $a $b {OHMS} length=2|length=0.5 units=mi|units=kft{LOAD}12.47",
    f"new line.$b $a $b {OHMS}{LOAD}12.47\nopen|close line.$b 1|2",
    f"new line.$b $a $b switch=yes enabled=no|enabled=yes{LOAD}12.47",
    "new linecode.$b rmatrix=[2 | .5 2 | .5 .5 2] xmatrix=[3 | 1 3 | 1 1 3] c1=0 c0=0 units=km"
    f"\nnew line.$b $a $b $b 900 units=m|units=ft{LOAD}12.47",
    f"new line.$b $a $b {OHMS}\nnew line.$c like=$b bus1=$b bus2=$a length=3{LOAD}12.47",
    "".join(f"new line.$b{i} $a.{i} $b.{i} phases=1 rmatrix=[2] xmatrix=[3] cmatrix=[0]\n" for i in "123")
    + f"{LOAD}12.47",
    f"new reactor.$b bus1=$a bus2=$b x=4|lmh=9|z=[1,4]{LOAD}12.47",
    f"new capacitor.$b bus1=$a bus2=$b kv=12.47 kvar=30000|cuf=[600]{LOAD}12.47",
    f"{TRANSFORMER} kvs=[12.47,4.16]|kvs=[13.2,4.16]|kvs=[12.47,4.36] conns=[delta,wye]|conns=[wye,wye] "
    f"taps=[1.025,1]|taps=[1,0.95]|sub=no{LOAD}4.16",
    f"new transformer.$b buses=[$b $a] kvs=[0.48 12.47] kvas=[800 900] x12=5 %rs=[0.5 1]{LOAD}0.48"
    "\nopen|close|close transformer.$b 1|2",
    f"{TRANSFORMER} kvs=[12.47 12.47]{LOAD}12.47\n"
    "new regcontrol.$b transformer=$b winding=2 vreg=125|vreg=117 band=2 ptratio=60",
    "".join(
        f"new transformer.$b{i} phases=1 buses=[$a.{i} $b.{i}] kvs=[7.2 2.5] kvas=[300 300] xhl=4\n"
        for i in "123"
    )
    + f"{LOAD}4.16",
    "new transformer.$b windings=3 buses=[$a $b $c] kvs=[12.47 4.3 .48] kvas=[1500 900 600] xhl=6 xht=8 xlt=7"
    f" taps=[1,1,1.02]|taps=[0.98,1,1]{LOAD}4.16\nnew load.$c bus1=$c kv=.48 kw=300 {STIFF}",
    f"new autotrans.$b buses=[$a $b] kvs=[12.47 4.16] kvas=[900 900] xhx=5 %rs=[.5 .5]{LOAD}4.16",
    f"new load.$b bus1=$a {STIFF} kw=500|kva=500|xfkva=900|kwh=90000|kw=-300 pf=0.9|pf=-0.95 "
    "conn=wye|conn=delta status=fixed|status=exempt|status=variable enabled=yes|enabled=yes|enabled=no",
    f"new generator.$b bus1=$a {STIFF} kw=600|kw=-200 pf=0.9|kvar=-100",
    f"new pvsystem.$b bus1=$a {STIFF} pmpp=500 kva=400|kva=700 irradiance=0.8|%pmpp=60 pf=1|kvar=150",
    f"new storage.$b bus1=$a {STIFF} kwrated=300 kva=300 kwhrated=900 %stored=50 state=idling|kw=200|kw=-200",
    "new capacitor.$b bus1=$a kvar=600 kv=12.47|kv=13.8 conn=wye|conn=delta "
    "numsteps=2 states=[1,0]|states=[1,1]",
    "set loadmult=0.6|loadmult=1.3|genmult=0.5",
    "edit vsource.source mvasc1=80 mvasc3=90|z1=[0.5,2]|puz1=[0.1,0.9] pu=1.04|basekv=12.9",
]
LEFT_OUT_COMMANDS = {
    "charging": f"new line.$b $a $b r1=.1 x1=.1 c1=900 c0=900 length=20{LOAD}12.47",
    "radial": f"new line.$b s $b {OHMS}\nnew line.$c $b n2 {OHMS}",
    "one substation to a tree": "new vsource.$b bus1=n2 basekv=12.47 pu=1.02",
    "response to voltage": "new load.$b bus1=$a kv=12.47|kv=13.8 kw=900 model=2|model=4|model=5",
    "hold a voltage": "new generator.$b bus1=$a kw=300 model=3 vpu=1 maxkvar=200 minkvar=-200",
    "shunt reactors": "new reactor.$b bus1=$a kv=12.47 kvar=1500",
    "some conductors": f"new line.$b $a $b {OHMS}{LOAD}12.47\nopen line.$b 1 2",
    "no isource": "new isource.$b bus1=$a amps=5",
    "no fault": "new fault.$b bus1=$a phases=3 r=2000",
}


@pytest.mark.parametrize("seed", range(80))
def test_a_random_opendss_circuit_matches_or_is_warned_about(seed, tmp_path):
    random = Random(seed)
    words = random.sample(sorted(LEFT_OUT_COMMANDS), seed % 2)
    script = ["clear", "new circuit.c bus1=s basekv=12.47 mvasc3=1e6 mvasc1=1e6"]
    script += [f"new line.{b} {a} {b} {OHMS} length=0.5" for a, b in (("s", "n1"), ("n1", "n2"))]
    script += [f"new load.n2 bus1=n2 kw=300 {STIFF}"]
    for i, part in enumerate(
        random.sample(CARRIED_COMMANDS, 4) + [LEFT_OUT_COMMANDS[word] for word in words]
    ):
        part = part.replace("$a", random.choice(["n1", "n2"])).replace("$b", f"b{i}").replace("$c", f"c{i}")
        script += re.sub(r"\S+\|\S+", lambda offer: random.choice(offer[0].split("|")), part).splitlines()
    script += ["set voltagebases=[12.47 4.16 0.48] tolerance=1e-7 maxiterations=100", "calcv", "solve"]
    (tmp_path / "random.dss").write_text("\n".join(script))
    dss = opendssdirect
    dss.Text.Commands(script)

    kw, given, voltage = 0, Counter(), {}
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        kind, ends = name.split(".")[0], {bus.split(".")[0] for bus in dss.CktElement.BusNames()}
        if kind in ("Load", "Generator", "PVSystem", "Storage", "Capacitor") and dss.CktElement.Enabled():
            drawn = complex(*dss.CktElement.TotalPowers()[:2])
            if drawn.real > 0 and kind in ("Load", "Generator"):
                kw += drawn.real
            elif len(ends) == 1:
                given[ends.pop()] -= drawn
    case, _ = read_noting(tmp_path / "random.dss")
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        kv = case.buses[case.bus_index[bus]].kv
        voltage[bus] = sum(dss.Bus.VMagAngle()[::2]) / 3**0.5 / 1000 / kv
    assert_matches_or_warns(tmp_path / "random.dss", words, kw, voltage, given, tolerance=0.0015)
