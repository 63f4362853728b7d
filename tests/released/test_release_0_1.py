"""Programs that were written against release 0.1 go on working, with the same figures."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

HERE = Path(__file__).parent

OFFERED = """
import numpy as np
import schedulers, simulator

class Sched(schedulers.Scheduler):
    def assign(self, state):
        return schedulers.Assignment(np.ones((state.n_ues, 1)))
class Still(simulator.Mobility):
    def waypoints(self, start, region, rng):
        yield 0, *start
class Loss(simulator.PathLoss):
    def gain_db(self, geometry):
        return np.full(geometry.distance_m.shape, -100.0)
class Corner(simulator.Placement):
    def place(self, count, region, rng):
        return np.zeros((count, 2))
class Same(simulator.Processing):
    def direct(self, estimates):
        return estimates
def down(setup):
    return setup.gains
def up(setup):
    return np.ones(setup.gains.shape[1])
"""
GROUPS = {
    "schedulers": ("Sched", "schedulers"),
    "mobility": ("Still", "mobility.model"),
    "path_loss": ("Loss", "propagation.model"),
    "placement": ("Corner", "rrhs.layout"),
    "processing": ("Same", "radio.processing"),
    "downlink_power": ("down", "radio.power"),
    "uplink_power": ("up", "radio.uplink_power"),
}


def python(*words, cwd, **options):
    ran = subprocess.run(
        [sys.executable, *map(str, words)], cwd=cwd, capture_output=True, text=True, **options
    )
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def test_the_program_gives_its_figures(tmp_path):
    figures = json.loads(python(HERE / "program_0_1.py", tmp_path, cwd=tmp_path))
    expected = json.loads((HERE / "figures_0_1.json").read_text())
    assert figures.keys() == expected.keys()
    for name, values in expected.items():
        assert_allclose(figures[name], values, rtol=1e-4, atol=1e-6, err_msg=name)


def test_the_old_command_finds_every_group_of_entry_points(tmp_path):
    (tmp_path / "offered.py").write_text(OFFERED)
    info = tmp_path / "offered-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: offered\nVersion: 1\n")
    points = [f"[pilotsim.{group}]\ntheirs = offered:{name}" for group, (name, _) in GROUPS.items()]
    (info / "entry_points.txt").write_text("\n".join(points))
    keys = [f"{key}=theirs" for _, key in GROUPS.values()]
    keys += ["drops=1", "duration_s=0.01", "radio.uplink_share=0.5", "radio.moment_draws=10"]
    sets = [word for key in keys for word in ("--set", key)]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    python("-m", "scenarios", "run", "paper", *sets, "--out", "a", cwd=tmp_path, env=environment)
    manifest = json.loads((tmp_path / "a" / "manifest.json").read_text())
    assert set(manifest["code"]) >= {name for name, _ in GROUPS.values()}


@pytest.mark.parametrize(
    "name", ["mobile_users", "own_scheduler", "pandas_analysis", "rate_against_speed"]
)
def test_the_examples_keep_their_module_names(name):
    from importlib.util import find_spec

    assert find_spec(f"scenarios.examples.{name}")
