"""Every way in for a user's own classes, and `pilotsim check`."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

import scenarios
import schedulers
from scenarios.studies.checking import check_file
from simulator import Assignment, InputError, Scheduler
from tests.support import ROOT, assert_same_tables

ROUND_ROBIN = """
from __future__ import annotations
import numpy as np
from schedulers import Assignment, NetworkState, Scheduler, register

@register("{name}")
class RoundRobin(Scheduler):
    offset: int = 0

    def assign(self, state: NetworkState) -> Assignment:
        index = (np.arange(state.n_ues) + self.offset) % state.n_pilots
        return Assignment.from_indices(index, state.n_pilots)
"""

MODELS = """
import numpy as np
import simulator

@simulator.register_mobility("east")
class East(simulator.Mobility):
    speed_mps: float = 1.0

    def waypoints(self, start, region, rng):
        yield 0, *start
        yield 10, start[0] + 10 * self.speed_mps, start[1]

@simulator.register_path_loss("flat")
class Flat(simulator.PathLoss):
    level_db: float = -90.0

    def gain_db(self, geometry):
        return np.full(geometry.distance_m.shape, self.level_db)

@simulator.register_placement("diagonal")
class Diagonal(simulator.Placement):
    def place(self, count, region, rng):
        return np.arange(count)[:, None] * [10, 10]

@simulator.register_processing("phase-only")
class PhaseOnly(simulator.Processing):
    def direct(self, estimates):
        return np.exp(1j * np.angle(estimates))

@simulator.register_downlink_power("first-only")
def first_only(setup):
    return setup.mask * (np.arange(setup.gains.shape[1]) == 0)

@simulator.register_uplink_power("last-only")
def last_only(setup):
    return np.arange(setup.gains.shape[1]) == setup.gains.shape[1] - 1
"""


def test_a_file_named_in_the_scenario(simulate, tmp_path):
    (tmp_path / "by_file.py").write_bytes(ROUND_ROBIN.format(name="by-file").encode("utf-8-sig"))
    run = simulate({"plugins": [tmp_path / "by_file.py"]}, [{"name": "by-file", "offset": 1}])
    assert run.assignments["pilot"].tolist() == [1, 2, 0, 1, 2, 0]


def test_an_object_in_a_script_without_a_main_guard_in_parallel(tmp_path):
    script = ROUND_ROBIN.format(name="in-script") + (
        "import scenarios\n"
        "keys = {'drops': 2, 'ues.count': 3, 'sweep.in-script.offset': [1, 2]}\n"
        "keys['schedulers'] = [RoundRobin(offset=7)]\n"
        "print(scenarios.run(keys, 'out', jobs=2).assignments.query('drop == 0').pilot.tolist())\n"
    )
    (tmp_path / "script.py").write_text(script)
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert printed == "[1, 2, 3, 2, 3, 4]\n"


def test_an_entry_point(simulate, tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text(ROUND_ROBIN.replace('@register("{name}")', ""))
    info = tmp_path / "theirs-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[pilotsim.schedulers]\ninstalled = theirs:RoundRobin\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "installed" in schedulers.available()
    assert simulate({}, ["installed"]).assignments["pilot"].tolist() == [0, 1, 2, 0, 1, 2]


def test_a_module_dropped_into_the_package(tmp_path):
    shutil.copytree(ROOT / "schedulers", tmp_path / "schedulers")
    (tmp_path / "schedulers" / "dropped.py").write_text(ROUND_ROBIN.format(name="dropped"))
    code = "import schedulers; print(schedulers.create('dropped', offset=2))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed == "RoundRobin(offset=2)\n"


def test_models_and_radio_rules_of_ones_own_also_reach_workers(simulate, tmp_path):
    (tmp_path / "models.py").write_text(MODELS)
    keys = {
        "plugins": [tmp_path / "models.py"],
        "mobility": {"model": "east", "speed_mps": 30},
        "propagation": {"model": "flat", "level_db": -100, "shadowing_db": 0},
        "ues.layout": "diagonal",
        "radio": {"processing": "phase-only", "power": "first-only", "uplink_power": "last-only"},
        "radio.uplink_share": 0.5,
        "log.gains": True,
        "duration_s": 0.11,
        "drops": 2,
    }
    run = simulate(keys)
    np.testing.assert_allclose(run.positions.query("ue == 2")["x_m"], [20, 23, 20, 23])
    np.testing.assert_allclose(run.gains["gain_db"], -100)
    assert set(run.ues.query("dl_rate > 0")["ue"]) == {0}
    assert set(run.ues.query("ul_rate > 0")["ue"]) == {5}
    assert_same_tables(simulate(keys, jobs=2).path, run.path)


def test_a_plugin_that_fails_to_load_is_reported_with_its_line(tmp_path):
    (tmp_path / "broken.py").write_text("x = 1\nimport no_such_module\n")
    with pytest.raises(InputError, match=r"no_such_module.*broken\.py, line 2"):
        scenarios.load({"plugins": [tmp_path / "broken.py"]})


@pytest.mark.parametrize(
    ("line", "trial", "detail"),
    [
        ("state.gains.max()", "no UE", "with 10 RRHs, 0 UEs and 4 pilots, it raised ValueError"),
        (
            "if state.previous: return state.previous",
            "UEs that come and go",
            "after the UEs changed",
        ),
        ("self.offset = np.random.randint(999)", "UEs that come and go", "state.rng"),
        ("while state.n_pilots == 1: pass", "one pilot", "took over 0.5 s"),
    ],
)
def test_check_says_what_broke(tmp_path, line, trial, detail):
    source = ROUND_ROBIN.format(name="checked").replace(
        "        index =", f"        {line}\n        index ="
    )
    (tmp_path / "checked.py").write_text(source)
    ((name, findings),) = check_file(tmp_path / "checked.py", 0.5)
    failed = {finding.trial: finding.detail for finding in findings if not finding.passed}
    assert name == "checked"
    assert detail in failed[trial]


class Handmade(Scheduler):
    seen = []

    def __init__(self, width=3, shift=0, table=(0,)):
        self.width, self.shift, self._table = width, shift, list(table)

    def assign(self, state):
        self.seen.append(state.block)
        index = (state.ue_ids + self.shift) % self.width
        return Assignment.from_indices(index, self.width, info={"calls": len(self.seen)})


def test_a_list_on_the_class_is_fresh_in_each_drop(simulate):
    last = simulate({"drops": 2}, [Handmade()]).assignments.groupby("drop")["info"].last()
    assert set(last) == {'{"calls": 50.0}'}


def test_sweeping_an_objects_option_keeps_the_rest_of_it(simulate):
    sweep = {"sweep.Handmade.shift": list(np.arange(2)), "duration_s": 0.001}
    rows = simulate(sweep, [Handmade(width=2)]).assignments.query("ue == 1")
    assert rows[["Handmade.shift", "pilot"]].values.tolist() == [[0, 1], [1, 0]]
    changed = Handmade()
    changed.width = 2
    with pytest.raises(InputError, match="changed after it was made"):
        simulate(sweep, [changed])


def test_arrays_and_tables_are_options_too():
    class Weighted(Scheduler):
        weights: np.ndarray = np.zeros(1)
        names: dict = {}

    trained = Weighted()
    trained.model = "trained"
    keys = {"schedulers.Weighted.weights": np.ones(2), "schedulers.Weighted.names": {"a": 1}}
    made = scenarios.load({"schedulers": [trained]}, keys).schedulers[0].contender().scheduler
    assert (made.weights.tolist(), made.names, made.model) == ([1, 1], {"a": 1}, "trained")


def test_resume_notices_a_change_inside_an_object(simulate):
    run = simulate({}, [Handmade()])
    assert simulate({}, [Handmade()], out=run.path, resume=True).status == "complete"
    with pytest.raises(InputError, match="attributes of Handmade changed"):
        simulate({}, [Handmade(table=[1])], out=run.path, resume=True)


def with_sibling(folder, width):
    folder.mkdir(exist_ok=True)
    (folder / "common.py").write_text(f"WIDTH = {width}\n")
    source = ROUND_ROBIN.format(name=folder.name).replace("state.n_pilots", "common.WIDTH")
    (folder / f"{folder.name}.py").write_text(source + "import common\n")
    return folder / f"{folder.name}.py"


def test_modules_beside_plugins_are_never_mixed_up(simulate, tmp_path):
    narrow, wide = with_sibling(tmp_path / "narrow", 1), with_sibling(tmp_path / "wide", 3)
    with pytest.raises(InputError, match=r"both .*common\.py and .*common\.py"):
        scenarios.load({"plugins": [narrow, wide]})
    runs = [simulate({"plugins": [file]}, [file.stem]) for file in (narrow, wide)]
    assert [run.blocks["pilots_used"][0] for run in runs] == [1, 3]
    with_sibling(wide.parent, 2)
    with pytest.raises(InputError, match=r"common\.py changed"):
        simulate({"plugins": [wide]}, ["wide"], out=runs[1].path, resume=True)


def test_a_broken_model_is_refused_before_anything_is_overwritten(simulate, tmp_path):
    run = simulate()
    (tmp_path / "models.py").write_text(MODELS.replace("self.level_db", "1 / 0"))
    keys = {"plugins": [tmp_path / "models.py"], "propagation.model": "flat"}
    with pytest.raises(InputError, match=r"ZeroDivisionError.*models\.py, line"):
        simulate(keys, out=run.path, overwrite=True)
    assert_same_tables(run.path, simulate().path)
