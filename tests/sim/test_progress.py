import io
import sys

import pytest
from small_cases import chain

import restorekit as rk


@pytest.mark.parametrize("terminal", [False, True])
def test_a_progress_bar_is_shown_only_in_a_terminal(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    rk.simulate(chain(), rk.Priority(), physics="islands", progress=True)
    assert bool(stream.getvalue()) == terminal
