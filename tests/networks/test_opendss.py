import os
from collections import Counter
from math import inf, nan

import opendssdirect
import pandapower as pp
import pytest
from feeder_files import read_noting

from restorekit import CaseError
from restorekit.grid.intact import intact_problems
from restorekit.networks import NetworkWarning, read_network
from restorekit.networks.from_opendss import read_opendss
from restorekit.networks.power_flow import power_flow

pytestmark = pytest.mark.filterwarnings("ignore::restorekit.case.errors.NetworkWarning")

CIRCUIT = """Clear
New Circuit.small basekv=12.47 bus1=a r1=0 x1=0.0001 r0=0 x0=0.0001
New Line.trunk a b r1=0.3 x1=0.4 r0=0.3 x0=0.4 c1=0 c0=0 length=2
~normamps=200 ! a comment
/* New Load.ghost bus1=b kw=999
*/
New Line.spur bus1=b.1 bus2=c.1 phases=1 rmatrix=[1] xmatrix=[0.5] cmatrix=[0] length=(6 2 /)
New Loadshape.day npts=2 mult=(file=absent.csv)
New Load.farm bus1=c.1 phases=1 kv=7.2 kw=10 kvar=20 daily=day
Load.farm.kw=90
"""


def read(folder, more=""):
    (folder / "master.dss").write_text(CIRCUIT + more)
    return read_network(folder / "master.dss")


def test_a_single_phase_line_keeps_its_voltage_drop(tmp_path):
    case = read(tmp_path)
    assert [line[:5] for line in case.lines] == [("trunk", "a", "b", 0.6, 0.8), ("spur", "b", "c", 9, 4.5)]
    assert [load[:2] for load in case.loads] == [("c", 90)]
    assert [bus.kv for bus in case.buses] == pytest.approx([12.47] * 3)


def test_generators_pv_storage_and_coordinates_are_kept(tmp_path):
    (tmp_path / "Sub").mkdir()
    (tmp_path / "Sub" / "XY.csv").write_text("A, 0, 0\nB, 300, 0\nC 300 400\n")
    (tmp_path / "Sub" / "DER.dss").write_text(
        "New Generator.g bus1=b kw=400 kvar=0\nNew PVSystem.roof bus1=b pmpp=120 kva=100\n"
        "New Storage.s bus1=b kwrated=50 kwhrated=200 %stored=60 %reserve=10\nBuscoords xy.csv"
    )
    case = read(tmp_path, r"Redirect sub\der.dss")
    assert [(s.name, s.kind, s.kw) for s in case.sources[1:]] == [("g", "turbine", 400), ("roof", "pv", 100)]
    assert case.batteries[0][:6] == ("s", "b", 50, 200, 0.6, 0.1)
    assert case.buses[2][:3] == ("c", 300, 400)


def test_a_three_winding_transformer_gives_the_voltages_of_opendss(tmp_path):
    more = (
        "New Transformer.t windings=3 buses=[b m l] kvs=[12.47 4.16 0.48] kvas=[1000 800 500]\n"
        "~ %rs=[0.5 0.6 0.9] xhl=6 xht=8 xlt=7\n"
        "New Load.m bus1=m kv=4.16 kw=400 kvar=200 vminpu=0.8\n"
        "New Load.l bus1=l kv=0.48 kw=300 kvar=90 vminpu=0.8\n"
        "Load.farm.enabled=no\n"
    )
    with pytest.warns(NetworkWarning, match=r"disabled: Load.farm \(90.0 kW\)"):
        case = read(tmp_path, more)
    net = case.net
    pp.runpp(net, numba=False)
    script = CIRCUIT.replace(" mult=(file=absent.csv)", "").replace("~n", "~ n") + more
    opendssdirect.Text.Commands(script + "set voltagebases=[12.47 4.16 .48]\ncalcv\nsolve")
    for bus in "ml":
        opendssdirect.Circuit.SetActiveBus(bus)
        expected = opendssdirect.Bus.puVmagAngle()[0]
        assert net.res_bus.vm_pu[case.bus_index[bus]] == pytest.approx(expected, abs=2e-4)


def test_reading_runs_nothing_writes_nothing_and_leaves_the_shared_engine_alone(tmp_path):
    opendssdirect.Text.Commands("clear\nnew circuit.mine")
    here = os.getcwd()
    more = (
        f"DOScmd echo > {tmp_path}/ran\nNew EnergyMeter.m Line.trunk\n"
        f"Set DemandInterval=true DataPath={tmp_path}\n"
        f"Solve\nExport voltages {tmp_path}/v.csv\nsho voltages\nSave circuit dir={tmp_path}/saved\n"
        "New Loadshape.s npts=1 mult=[1] useactual=yes action=dblsave\n"
        f"New Generator.g bus1=b kw=1 userm={tmp_path}/absent.so\n"
    )
    with pytest.warns(NetworkWarning, match="commands that were not run: doscmd, export, show, save"):
        read(tmp_path, more)
    assert [path.name for path in tmp_path.iterdir()] == ["master.dss"]
    assert not [name for name in os.listdir(here) if name.endswith(".dbl")]
    assert (os.getcwd(), opendssdirect.Circuit.Name()) == (here, "mine")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("Redirect absent.dss", "master.dss, line 11: there is no file absent.dss"),
        ("Redirect master.dss", "redirects to itself"),
        ("New Line.x b d linecode=absent", "master.dss, line 11: OpenDSS says: .*absent"),
        ("New Generator.g 3 b 12.47 100", "line 11: name each property"),
        ("Clear", "defines no circuit"),
    ],
)
def test_a_mistake_in_a_script_is_named(tmp_path, more, message):
    with pytest.raises(CaseError, match=message):
        read(tmp_path, more)


@pytest.mark.parametrize("master", ["IEEE123Switches.dss", "IEEE123Master.dss"])
@pytest.mark.slow
def test_the_two_ties_of_the_123_bus_feeder_are_open(data, master):
    case = read_network(data / "opendss" / "123Bus" / master)
    assert [line[1:3] for line in case.lines if line.switch == "open"] == [("151", "300"), ("54", "94")]


def test_a_winding_rated_above_its_base_sets_a_ratio(tmp_path):
    more = "New Transformer.t buses=[b m] kvs=[12.47 4.368]\nSet voltagebases=[12.47 4.16]\nCalcv"
    assert read(tmp_path, more).lines[-1].ratio == pytest.approx(1.05)


@pytest.mark.slow
def test_k1_has_the_voltages_and_the_overloads_of_opendss(data):
    master = data / "opendss" / "K1" / "Master_NoPV.dss"
    case, said = read_noting(master)
    assert "CHECK" not in said and "could not be checked" not in said
    held = {source.bus: source.v_pu for source in case.sources if source.kind == "substation"}
    kva = Counter({source.bus: -1j * source.kvar for source in case.sources if source.kind == "capacitor"})
    for load in case.loads:
        kva[load.bus] += complex(load.kw, load.kvar)
    ours = power_flow(case.buses, [line for line in case.lines if line.switch != "open"], held, kva).voltage
    opendssdirect.Text.Commands(f'clear\nredirect "{master}"\nsolve')
    gaps = []
    for name in opendssdirect.Circuit.AllBusNames():
        opendssdirect.Circuit.SetActiveBus(name)
        if opendssdirect.Bus.Nodes() == [1, 2, 3]:
            i = case.bus_index[name]
            theirs = sum(opendssdirect.Bus.VMagAngle()[::2]) / 3**0.5 / 1000 / case.buses[i].kv
            gaps.append(abs(ours[i] - theirs))
    assert len(gaps) > 100 and max(gaps) < 0.005

    loading = zip(opendssdirect.PDElements.AllNames(), opendssdirect.PDElements.AllPctNorm(), strict=True)
    over = [name.split(".")[1] for name, percent in loading if percent > 100 and "Transformer" in name]
    (problem,) = intact_problems(case)
    assert problem.endswith(f"); raise max_kva of {', '.join(over[:4])} and {len(over) - 4} more")


@pytest.mark.parametrize(("rating", "kva"), [("", inf), ("normamps=100", 3**0.5 * 12.47 * 100)])
@pytest.mark.parametrize("element", ["Reactor.r r=0.2 x=2", "Capacitor.r cuf=[600]"])
def test_a_series_element_has_only_the_rating_that_the_script_gives(tmp_path, element, rating, kva):
    case = read(tmp_path, f"New {element} bus1=b bus2=d {rating}")
    assert next(line.max_kva for line in case.lines if line.name == "r") == pytest.approx(kva)


def test_a_weak_source_holds_its_voltage_behind_its_impedance(tmp_path):
    case = read(tmp_path, "Edit Vsource.source r1=1 x1=4 r0=1 x0=4")
    assert case.lines[-1][1:5] == (case.sources[0].bus, "a", 1, 4)


def read_plain(folder, more):
    """The case and the warning for a line from bus a to bus b, and ``more``."""
    (folder / "master.dss").write_text(CIRCUIT.partition("/*")[0] + more)
    return read_noting(folder / "master.dss")


@pytest.mark.parametrize(
    ("data_file", "kvar"),
    [
        ("mult=(200 800 500) qmult=(10 60 30)", 60),
        (r'mult=[file="shapes (1)\meter.csv" col=1] qmult=[file="Shapes (1)/Meter.csv", col=2]', 60),
        ('pqcsvfile="shapes (1)/meter.csv"', 60),
        ('csvfile="shapes (1)/meter.csv"', 0),
    ],
)
def test_a_load_takes_the_peak_of_a_shape_of_actual_power(tmp_path, data_file, kvar):
    (tmp_path / "Shapes (1)").mkdir()
    (tmp_path / "Shapes (1)" / "Meter.csv").write_text("200,10\n800,60\n500,30\n")
    case, said = read_plain(
        tmp_path,
        f"New Loadshape.meter npts=3 interval=1 {data_file}\n~ useactual=yes\n"
        "New Load.a bus1=b kw=5\nLoad.a.yearly=meter\nNew Load.fixed bus1=b daily=meter kw=70\n"
        "New Generator.g bus1=b daily=meter",
    )
    assert [load.kw for load in case.loads] == [800, 70] and case.sources[-1].kw == 800
    assert not kvar or case.loads[0].kvar == kvar
    assert "CHECK" not in said and "take its peak" in said


def test_a_missing_shape_is_reported_only_if_it_holds_actual_power(tmp_path):
    script = "New Loadshape.s npts=2 useactual={} mult=(file=absent.csv)\nNew Load.a bus1=b kw=5 daily=s"
    assert "CHECK" not in read_plain(tmp_path, script.format("no"))[1]
    assert "CHECK: a curve could not be read" in read_plain(tmp_path, script.format("yes"))[1]
    case, said = read_plain(tmp_path, "New Load.a bus1=b daily=undefined kw=5")
    assert case.loads[0].kw == 5 and "undefined" in said


def test_loads_are_allocated_as_the_script_asks(tmp_path):
    case, said = read_plain(
        tmp_path,
        "New Load.a bus1=b xfkva=1000 pf=1\nNew EnergyMeter.m Line.trunk peakcurrent=[10 10 10]\n"
        "Set voltagebases=[12.47]\nCalcv\nSolve\nAllocateLoads",
    )
    assert case.loads[0].kw == pytest.approx(3**0.5 * 12.47 * 10, rel=0.01) and "CHECK" not in said


@pytest.mark.parametrize("more", ["New Isource.i bus1=b amps=200", "Set year=11 %growth=5"])
def test_the_check_sees_what_the_case_leaves_out(tmp_path, more):
    assert "CHECK: the case's" in read_plain(tmp_path, f"New Load.a bus1=b kw=500\n{more}")[1]


def test_an_optional_element_that_opendss_refuses_does_not_stop_the_import(tmp_path):
    more = "New Load.a bus1=b kw=5\nNew Fuse.f Line.trunk\nNew InvControl.i nonsense=1\nNew Future.x a=1"
    case, said = read_plain(tmp_path, more)
    assert (
        case.loads[0].kw == 5
        and "omits them: InvControl.i" in said
        and "has no future" in said
        and "Fuse" not in said
    )


def test_names_keep_their_brackets(tmp_path):
    (tmp_path / "xy(1)").write_text("a 0 0\nb 300 0\nr(1) 300 9\nc[2] 300 400\n")
    case, _ = read_plain(
        tmp_path,
        "New Transformer.tr(r:b-r) buses=[b r(1)] kvs=[12.47 12.47] kvas=[5000 5000] xhl=0.01\n"
        "New RegControl.reg(b) transformer=tr(r:b-r) winding=2 vreg=125 band=1 ptratio=60\n"
        "New Line.l(r:r-c) bus1=r(1) bus2=c[2]\nNew Load.c[2] bus1=c[2] kw=1\nLoad.c[2].kw=40\n"
        "Line.l(r:r-c).normamps=10\nBuscoords xy(1)",
    )
    _, line, regulator = case.lines
    assert (line.name, line.max_kva) == ("l(r:r-c)", pytest.approx(3**0.5 * 124.7))
    assert (regulator.name, regulator.ratio) == ("tr(r:b-r)", pytest.approx(125 / 120, abs=0.006))
    assert case.loads[0][:2] == ("c[2]", 40) and case.buses[3][:3] == ("c[2]", 300, 400)


@pytest.mark.parametrize(
    ("properties", "km"),
    [
        ("linecode=code length=2", 0.6096),
        ("linecode=code length=2 r1=0.1", 0.6096),
        ("units=mi linecode=code length=2", 3.218688),
        ("length=500 units=ft r1=0.001 x1=0.001", 0.1524),
        ("length=500 unit=meter rmatrix=[1|0 1|0 0 1]", 0.5),
        ("like=first bus1=b bus2=d", 0.07),
        ("length=3 r1=0.1", nan),
    ],
)
def test_a_length_has_the_unit_of_the_line_or_else_of_its_code(tmp_path, properties, km):
    read_plain(
        tmp_path,
        "New Linecode.code r1=0.1 x1=0.1 units=kft\nNew Line.first b c length=70 units=m r1=0.001\n"
        f"New Line.x b d {properties}",
    )
    assert read_opendss(tmp_path / "master.dss").km["x"] == pytest.approx(km, nan_ok=True)


def test_older_names_of_classes_and_properties_are_read(tmp_path):
    case, _ = read_plain(
        tmp_path,
        "New PVSystem.a bus1=b kva=110 pmpp=100 pctPmpp=80 kvarLimit=44\n"
        "New Storage2.s bus1=b kwrated=50 kwhrated=200 kvarlimit=20",
    )
    assert case.sources[-1][3:5] == (80, 44) and case.batteries[0].kvar == 20
