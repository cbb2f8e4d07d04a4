import json
import os
import sys
from contextlib import suppress

import psutil
import pytest

from restorekit.cli import lab
from restorekit.folders.load import bundled


def test_lab_copies_the_notebooks_and_starts_this_pythons_jupyterlab(cli, launched, tmp_path):
    assert cli("lab --no-browser --port 8899 work --ServerApp.port_retries=0")[0] == 0
    assert json.loads((tmp_path / "work" / lab.FIRST).read_bytes())["cells"]
    assert {path.name for path in (tmp_path / "work").glob("*.ipynb")} == {
        path.name for path in bundled("notebooks").glob("*.ipynb")
    }
    [command] = launched
    assert command[:3] == [sys.executable, "-m", "jupyterlab"]
    assert {"--no-browser", "--port=8899", "--ServerApp.port_retries=0"} < set(command)
    assert f"--LabApp.default_url=/lab/tree/{lab.FIRST}" in command


@pytest.mark.parametrize("user", [0, 1000])
def test_lab_allows_root_only_for_root(user, cli, launched, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: user, raising=False)
    _, _, err = cli("lab")
    assert ("--allow-root" in launched[0]) == ("--allow-root" in err) == (user == 0)


def test_lab_never_copies_over_an_edit_and_restores_what_is_missing(tmp_path):
    source, work = tmp_path / "source", tmp_path / "work"
    for name in ("a.ipynb", "solutions/a.ipynb", ".ipynb_checkpoints/a.ipynb"):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text("original")
    assert lab.copy_missing(source, work) == (2, [])
    (work / "a.ipynb").write_text("my answer")
    (work / "solutions/a.ipynb").unlink()
    assert lab.copy_missing(source, work) == (1, ["a.ipynb"])
    assert [file.read_text() for file in sorted(work.rglob("*.ipynb"))] == ["my answer", "original"]


def test_lab_can_leave_out_the_solutions_but_deletes_none(cli, tmp_path):
    assert cli("lab work --copy-only --no-solutions")[0] == 0
    assert (tmp_path / "work" / lab.FIRST).exists()
    assert not (tmp_path / "work" / "solutions").exists()
    cli("lab work --copy-only")
    assert "is there from before" in cli("lab work --copy-only --no-solutions")[2]
    assert (tmp_path / "work" / "solutions" / lab.FIRST).exists()
    assert not [file for file in tmp_path.rglob("*.ipynb") if "HIDDEN TESTS" in file.read_text("utf-8")]


def test_an_upgrade_adds_lessons_and_keeps_the_old_ones_with_their_checks(cli, tmp_path):
    old = {lab.FIRST: "my answers", "checks.py": "old checks", "marking/grids.py": "old marking"}
    (tmp_path / "work" / "marking").mkdir(parents=True)
    for name, text in old.items():
        (tmp_path / "work" / name).write_text(text)
    assert f"Kept {lab.FIRST}" in cli("lab work --copy-only")[2]
    assert {name: (tmp_path / "work" / name).read_text() for name in old} == old
    assert len([*(tmp_path / "work").glob("*.ipynb")]) == len([*bundled("notebooks").glob("*.ipynb")])


@pytest.mark.slow
def test_the_kernels_compile_in_a_silent_process_that_is_nobodys_child_and_ends(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("STARTED_BY", str(tmp_path))
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    lab.compile_in_background()
    started = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if "restorekit.cli.warm_up" in process.cmdline() and str(tmp_path) in process.environ().values():
                started.append(process)
    [process] = started
    assert process.ppid() != os.getpid()
    with suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE:
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_the_warm_up_runs_with_the_public_interface():
    from restorekit.cli.warm_up import warm_up

    warm_up()
    kernels = [module for name, module in sys.modules.items() if name.startswith("restorekit.fast.")]
    assert any(
        getattr(function, "signatures", None) for module in kernels for function in vars(module).values()
    )
