import re
import subprocess
import sys
import threading
from functools import partial

import pandas as pd
import pytest
from small_cases import chain

import restorekit as rk
from restorekit.case.parts import Customers
from restorekit.cli import terminal


@pytest.mark.slow
def test_help_imports_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "restorekit", "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert all(command in done.stdout for command in ("lab", "run", "new", "check", "study"))
    assert not re.search(r"\b(numpy|pandas|numba|pyomo|plotly)\b", done.stderr)


@pytest.mark.parametrize("command", ["lab", "run", "new", "check", "study"])
def test_each_command_has_help(command, cli):
    status, out, _ = cli(f"{command} --help")
    assert (status, out.split()[:3]) == (0, ["usage:", "restorekit", command])


@pytest.mark.slow
def test_run_shows_the_indices_beside_the_base_policys_and_the_routes(cli):
    case = rk.load_case("tiny")
    ours, base = (rk.simulate(case, policy) for policy in (rk.Rollout(), rk.Priority()))
    status, out, err = cli("run tiny")
    assert status == 0
    assert re.search(rf"Economic loss +\${ours.economic_loss:,.0f} +\${base.economic_loss:,.0f} +-", out)
    assert f"{base.energy_not_served_kwh:,.0f} kWh" in out
    assert f"{base.weighted_outage_hours:.2f} h" in out
    assert re.findall(r"-> (F\d)", out) == ours.repairs.fault.tolist()
    assert "\r" not in err  # no progress bar, since this is not a terminal


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("run case33 --base load --crews 3", [(6, 3, "load")]),
        ("run case33 --actions 1 --scenarios 1", []),
        ("study tiny case33 --crews 1 4 --seeds 2 --serial", [(6, 4, "efficiency")]),
        ("study case33 --faults 2 --seeds 1 --serial", [(2, 2, "efficiency")]),
        ("study tiny --scenarios 1 --seeds 1 --serial", []),
    ],
)
@pytest.mark.slow
def test_rollout_suits_the_storm_unless_the_user_gave_settings(line, expected, cli, monkeypatch):
    asked, quick = [], rk.Rollout(actions=1, scenarios=1, compiled=False)

    def for_case(case, physics, base):
        asked.append((len(case.faults), len(case.crews), base.rule))
        return quick

    monkeypatch.setattr(rk.Rollout, "for_case", for_case)
    status, out, err = cli(f"{line} --physics islands")
    assert (status, asked) == (0, expected)
    assert (f"rollout runs as {quick!r}" in err) == bool(expected)
    assert line.startswith("study") or "actions=1" in out


def test_run_shows_saidi_only_where_customers_are_counted(cli):
    counts = {"mill": 1, "school": 1, "hospital": 1, "shops": 12, "homes": 85}
    rk.load_case("tiny").replace(customers=[Customers(*row) for row in counts.items()]).save("counted")
    assert re.search(r"SAIDI +188 min", cli("run counted --policy priority")[1])  # 2 × 360 + 600 + 97 × 180
    assert "SAIDI" not in cli("run tiny --policy priority")[1]


@pytest.mark.slow
def test_run_passes_its_flags_on_and_writes_its_files(cli, tmp_path):
    flags = "--rule load --actions 3 --scenarios 4 --seed 5 --policy-seed 6 --one-at-a-time --adaptive"
    files = "--save out/run.json --report out/run.html"
    assert cli(f"run case33 {flags} --crews 3 --generators 0 --physics islands {files}")[0] == 0
    policy = rk.Rollout(rk.Priority("load"), 3, 4, 6, one_at_a_time=True, adaptive=True)
    expected = rk.simulate(rk.load_case("case33").replace(crews=3, generators=0), policy, 5, "islands")
    saved = rk.Result.load(tmp_path / "out/run.json")
    assert (saved.policy, saved.economic_loss) == (repr(policy), expected.economic_loss)
    assert "base (load)" in (tmp_path / "out/run.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "remark"),
    [
        ("priority --base distance", "Priority('distance')"),
        ("rollout --candidates varied --depth 1", repr(rk.Rollout(candidates="varied", depth=1))),
        ("plan-search --evaluations 1000", "evaluations=1000"),
        ("mpc --horizon 10 --interval 2 --solver highs", "fell back on the base policy in 0 of"),
        ("mpc --time-limit 0.000001", "a longer --time-limit may help"),
        ("two-stage --scenarios 1", "fell back on the base policy in 0 of"),
        ("hindsight --evaluations 1000", "proven that no schedule loses less"),
    ],
)
@pytest.mark.slow
def test_run_offers_every_policy(flags, remark, cli):
    chain().save("chain")
    status, out, _ = cli(f"run chain --physics islands --policy {flags}")
    assert status == 0
    assert "$13,000" in out  # 3 hours at $3,500 and 5 at $500
    assert remark in out


@pytest.mark.parametrize(
    ("name", "kind", "physics"),
    [
        ("rollout", rk.Rollout, "islands"),
        ("priority", rk.Priority, "distflow"),
        ("plan-search", rk.PlanSearch, "islands"),
        ("mpc", rk.MPC, "islands"),
    ],
)
@pytest.mark.slow
def test_run_tells_a_policy_which_physics_to_foresee(name, kind, physics, cli):
    chain().save("chain")
    status, out, _ = cli(f"run chain --policy {name} --policy-physics {physics}")
    assert status == 0 and repr(kind(physics=physics)) != repr(kind())
    assert f"{kind(physics=physics)!r} on storm 0, distflow physics" in out


def test_study_compares_what_a_policy_foresees(cli, tmp_path):
    flags = "--policies priority --policy-physics islands distflow --seeds 1 --serial --csv runs.csv"
    assert cli(f"study tiny {flags}")[0] == 0
    assert pd.read_csv(tmp_path / "runs.csv").policy_physics.tolist() == ["islands", "distflow"]


@pytest.mark.parametrize("line", ["check tiny", "run tiny", "study tiny", "new tiny mine"])
def test_a_slow_case_is_not_read_in_silence(line, cli, monkeypatch):
    said, heard = [], threading.Event()

    def slow(source):
        heard.wait(30)
        raise KeyboardInterrupt

    monkeypatch.setattr(terminal, "PATIENCE", 0)
    monkeypatch.setattr(terminal, "say", lambda text: (said.append(text), heard.set()))
    monkeypatch.setattr(rk, "load_case", slow)
    assert cli(line)[0] == 130
    assert re.fullmatch(r"(Reading|Making a case of) tiny\.\.\. \d+ s", said[0])


def test_run_copes_with_no_faults(cli):
    chain(faults=[]).save("calm")
    status, out, _ = cli("run calm --physics islands")
    assert (status, "no fault to repair" in out) == (0, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run nowhere", "no such case"),
        ("run tiny --horizon 3", "--horizon does not apply to rollout; it is for mpc"),
        ("run tiny --policy priority --policy-seed 0", "--policy-seed does not apply"),
        ("run tiny --physics islands --solver glpk", "--solver does not apply"),
        ("run tiny --actions 0", "actions must be"),
        ("run tiny --seed -1", "seed must be"),
        ("run tiny --crews 0", "crew"),
        ("run tiny --policy mpc --solver nonesuch", "'nonesuch' is not available"),
        ("run tiny --save mine", "mine exists; choose another name, or add --overwrite"),
        ("run tiny --report mine/page.html", "is a file"),
        ("run tiny --save . --overwrite", "is a folder"),
        ("run tiny --save a --report a", "same name"),
        ("new nowhere.json folder", "no such file"),
        ("new tiny folder --track 1 2 3", "an x and a y"),
        ("new tiny mine", "mine is a file"),
        ("lab mine", "is a file"),
        ("lab --browser firefox", "write --browser=firefox"),
        ("study tiny --horizon 3", "--horizon does not apply"),
        ("study tiny --wind 45 --track 1 2 3", "an x and a y"),
        ("study tiny case33 --paper", "takes one case"),
        ("study tiny --csv mine", "mine exists"),
        ("study tiny --baseline mpc", "not among the policies"),
        ("study tiny --no-solvers", "needs --paper"),
        ("study tiny --paper --actions 4", "does not apply with --paper"),
        ("study tiny --paper everything", "no experiment 'everything'"),
        ("study tiny --paper --seeds 0", "--seeds must be"),
    ],
)
def test_a_users_error_is_one_line_and_loses_nothing(line, message, cli, tmp_path, launched):
    (tmp_path / "mine").write_text("my work")
    status, out, err = cli(line)
    assert (status, out) == (1, "")
    assert re.fullmatch(rf"error: .*{re.escape(message)}.*\n", err)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my work"]


def test_an_unknown_flag_is_bad_usage(cli):
    status, _, err = cli("run tiny --scenario 5")
    assert (status, "unrecognized arguments: --scenario" in err) == (2, True)


def test_ctrl_c_is_a_message_that_says_how_to_resume(cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("restorekit.studies.job.simulate", interrupt)
    status, _, err = cli("study case33 --serial --store s")
    assert status == 130
    assert err.endswith("To resume: restorekit study case33 --serial --store s\ninterrupted\n")


def test_ctrl_c_inside_a_compiled_library_is_no_traceback(cli, monkeypatch):
    def interrupt(*_, **__):
        raise SystemError("a kernel returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(rk, "load_case", interrupt)
    assert cli("check tiny") == (130, "", "interrupted\n")


DEAF = """
import signal, sys, time
from restorekit.cli import cases, main, terminal

def deaf(args):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        time.sleep(60)

signal.signal(signal.SIGINT, signal.default_int_handler)
cases.check, terminal.GRACE = deaf, 0.1
sys.exit(main())
"""


@pytest.mark.slow
def test_ctrl_c_ends_a_command_that_does_not_hear_it():
    done = subprocess.run([sys.executable, "-c", DEAF, "check", "tiny"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (130, "interrupted")


@pytest.mark.filterwarnings("default")
def test_check_names_what_is_not_read_and_what_is_idle(cli):
    folder = chain(access_points=["B"], units=[]).save("chain")
    (folder / "faults (1).csv").write_text("name,line")
    status, out, err = cli("check chain --physics islands")
    assert (status, "No problems" in out, "but no mobile unit" in out) == (0, False, True)
    assert re.fullmatch(r"warning: chain.faults \(1\).csv: not read.*\n", err)


def test_a_missing_extra_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = cli("study tiny --dask never-contacted")
    assert (status, "pip install 'dask[distributed]'" in err) == (1, True)


@pytest.mark.slow
def test_new_writes_the_case_that_storm_makes_and_keeps_an_earlier_one(cli):
    flags = "--faults 4 --late 1 --crews 3 --storage 1 --seed 2 --repair 1 3 --wind 45 --track 0 0 9 -1"
    assert cli(f"new case33bw mine {flags}")[0] == 0
    options = {"late": 1, "storage": 1, "repair": (1, 3), "wind": 45, "track": [(0, 0), (9, -1)]}
    expected = rk.storm("case33bw", 4, 3, seed=2, **options)
    assert rk.load_case("mine") == expected
    status, _, err = cli("new tiny mine")
    assert (status, "--overwrite" in err, rk.load_case("mine")) == (1, True, expected)
    assert cli("new tiny mine --overwrite")[0] == 0
    assert len(rk.load_case("mine").buses) == 6


def test_check_passes_a_sound_case_and_lists_every_problem_of_another(cli, tmp_path):
    folder = chain().save("chain")
    assert cli("check chain")[::2] == (0, "")
    for name, old, new in (("loads.csv", "B,", "Z,"), ("faults.csv", "BC", "XY")):
        (folder / name).write_text((folder / name).read_text("utf-8").replace(old, new), "utf-8")
    status, _, err = cli("check chain")
    assert status == 1
    assert re.search(r"loads.csv, row 3.*'Z'.*\n.*faults.csv, row 3.*'XY'", err)


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("line", ["check weak", "run weak --policy priority", "new weak other"])
@pytest.mark.parametrize("weak", ["lines", "sources"])
def test_load_that_the_intact_network_cannot_serve_is_reported_once(line, weak, cli):
    limit = {"lines": {"max_kva": 150}, "sources": {"kw": 150}}[weak]
    chain(**{weak: [part._replace(**limit) for part in getattr(chain(), weak)]}).save("weak")
    status, _, err = cli(line)
    assert status == 0
    assert len(re.findall(r"^warning: even with no fault.*150\.0 kW", err, re.MULTILINE)) == 1


@pytest.mark.slow
def test_study_runs_every_combination_and_writes_its_files(cli, tmp_path):
    flags = "--actions 1 5 --scenarios 3 --crews 1 2 --seeds 2 --physics islands --serial"
    status, out, _ = cli(f"study case33 {flags} --csv runs.csv --report study.html")
    runs = pd.read_csv(tmp_path / "runs.csv").set_index(["policy", "actions", "crews", "seed"]).sort_index()
    case = rk.load_case("case33").replace(crews=1)
    losses = [
        rk.simulate(case, rk.Rollout(actions=5, scenarios=3), s, "islands").economic_loss for s in (0, 1)
    ]
    assert (status, len(runs)) == (0, 16)
    assert runs.economic_loss["rollout", 5, 1].tolist() == pytest.approx(losses)
    assert re.search(rf"\| rollout +\| +5 \| +1 \| +2 \| +{sum(losses) / 2:,.0f} \|", out)
    assert (tmp_path / "study.html").read_text("utf-8").count('class="plotly-graph-div"') == 4


@pytest.mark.slow
def test_study_draws_new_damage_for_each_seed_and_compares_cases(cli, tmp_path):
    cases = {"one": chain(), "two": chain().replace(crews=2)}
    for folder, case in cases.items():
        case.save(folder)
    flags = "--faults 2 --wind 45 --track 0 0 3 0 --policies priority --seeds 3 --physics islands --serial"
    status, out, _ = cli(f"study one two {flags} --csv runs.csv --report study.html")
    storm = partial(rk.storm, faults=2, wind=45, track=[(0, 0), (3, 0)])
    assert pd.read_csv(tmp_path / "runs.csv")[["case", "economic_loss"]].values.tolist() == [
        [name, rk.simulate(storm(case, seed=seed), rk.Priority(), seed, "islands").economic_loss]
        for name, case in cases.items()
        for seed in range(3)
    ]
    assert (status, "new damage for each seed" in out, "against case one" in out) == (0, True, True)


@pytest.mark.slow
def test_study_reruns_the_papers_experiments_into_its_store(cli, tmp_path):
    chain().save("chain")
    status, out, _ = cli("study chain --paper bases large --large tiny --seeds 2 --no-solvers --serial")
    results = tmp_path / "restorekit-paper" / "results"
    assert status == 0
    assert {file.name for file in results.iterdir()} == {
        f"{name}.{kind}" for name in ("bases", "large") for kind in ("md", "csv", "html")
    }
    assert (results / "bases.md").read_text("utf-8") in out
    assert "MPC" not in out
