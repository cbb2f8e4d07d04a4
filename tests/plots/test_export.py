import os
import shlex
import shutil
import sys
from xml.etree import ElementTree

import pytest
from browser import FLAGS, missing
from odd_names import ODD
from small_cases import chain

import restorekit as rk


@pytest.fixture
def offline_chromium(tmp_path, monkeypatch):
    """Make Kaleido start a Chromium that cannot look up any host."""
    if not (chromium := shutil.which("chromium")) or os.name != "posix":
        missing("Chromium is not on the path")
    script = tmp_path / "chromium"
    script.write_text(f'#!/bin/sh\nexec {shlex.join([chromium, *FLAGS])} "$@"')
    script.chmod(0o755)
    monkeypatch.setenv("BROWSER_PATH", str(script))


@pytest.mark.slow
def test_figures_export_offline_with_names_as_typed_and_no_buttons(tmp_path, offline_chromium):
    pytest.importorskip("kaleido")
    figure = rk.plots.network(rk.simulate(chain(name=f"$1 {ODD} $2"), rk.Priority(), physics="islands"))
    text = "".join(ElementTree.parse(rk.plots.save_figure(figure, tmp_path / "map.svg")).getroot().itertext())
    assert f"$1 {ODD} $2 at 08:00: 0% served" in text
    assert "Play" not in text
    assert rk.plots.save_figure(figure, tmp_path / "map.PDF").read_bytes().startswith(b"%PDF")


def test_what_cannot_be_exported_says_why(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "kaleido", None)
    figure = rk.plots.network(chain())
    with pytest.raises(TypeError, match="expected a plotly figure"):
        rk.plots.save_figure(chain(), tmp_path / "map.pdf")
    with pytest.raises(ValueError, match=r"end its name with \.pdf"):
        rk.plots.save_figure(figure, tmp_path / "map.eps")
    with pytest.raises(ImportError, match="pip install"):
        rk.plots.save_figure(figure, tmp_path / "map.pdf")
    assert not list(tmp_path.iterdir())
