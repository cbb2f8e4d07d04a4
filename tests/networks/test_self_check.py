"""An import holds its case against the power flow of the network's own tool."""

import re

import pandapower as pp
import pytest
from feeder_files import bare_net, matpower_feeder, read_noting, wire

from restorekit.grid.intact import intact_problems
from restorekit.networks.draft import Draft

SCRIPT = """new circuit.c basekv=12.47 bus1=0 mvasc3=1e6 mvasc1=1e6
new line.a 0 1 r1=0.6 x1=0.8 r0=0.6 x0=0.8 c1=0 c0=0
new line.b 1 2 r1=0.6 x1=0.8 r0=0.6 x0=0.8 c1=0 c0=0
new load.far bus1=2 kv=12.47 kw=1000 kvar=500
"""


@pytest.fixture(params=["pandapower", "MATPOWER", "OpenDSS"])
def network(request, tmp_path):
    """A feeder with a load at bus 2, and the bus at which its first line ends."""
    if request.param == "MATPOWER":
        return matpower_feeder(tmp_path), "2"
    if request.param == "OpenDSS":
        (tmp_path / "feeder.dss").write_text(SCRIPT)
        return tmp_path / "feeder.dss", "1"
    net = bare_net([12.47] * 3)
    wire(net, 0, 1)
    wire(net, 1, 2)
    pp.create_load(net, 2, 1.0, 0.5)
    return net, "1"


def misread(monkeypatch, table, **cells):
    """Make every reader get these cells of the table's first row wrong."""
    finish = Draft.finish

    def spoilt(draft, name):
        rows = getattr(draft, table)
        rows[0] = rows[0]._replace(**cells)
        return finish(draft, name)

    monkeypatch.setattr(Draft, "finish", spoilt)


@pytest.mark.slow
def test_a_misread_ratio_is_found_and_placed(network, monkeypatch):
    source, bus = network
    assert "CHECK" not in read_noting(source)[1]
    misread(monkeypatch, "lines", ratio=0.98)
    assert re.search(
        f"CHECK: the case's voltages differ .* start to differ at {bus},", read_noting(source)[1]
    )


@pytest.mark.slow
def test_a_misread_load_is_found_and_placed(network, monkeypatch):
    misread(monkeypatch, "loads", kw=1.0)
    assert re.search("CHECK: the case's demand differs .* most at bus 2$", read_noting(network[0])[1], re.M)


def test_a_network_that_its_tool_cannot_solve_is_said_to_be_unchecked():
    net = bare_net([20, 20])
    wire(net, 0, 1)
    pp.create_load(net, 1, 500.0)  # 0.6 + 0.8j ohms pass 125 MW at most
    assert "could not be checked, as pandapower finds no power flow" in read_noting(net)[1]


@pytest.mark.slow
def test_case16am_agrees_with_its_tool_and_serves_all_its_load(data):
    case, said = read_noting(data / "matpower" / "case16am.m")
    assert "CHECK" not in said and "could not be checked" not in said
    assert sum(load.kw for load in case.loads) == 28_700  # the published figure
    assert intact_problems(case) == []
