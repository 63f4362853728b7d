"""The opening sentences claim what the paired intervals hold, and no more."""

import numpy as np
import pytest

import analysis
from analysis.report.findings import ceiling_notes
from tests.analysis.folders import edit_manifest, write_run

BASE = np.array([10.0, 30, 20, 40])
WOBBLE = np.array([8, -7, 8, -7])


def rates(**gaps):
    """One UE in one block of each drop, so that every metric is its rate."""
    return {label: (BASE + gap)[:, None, None].tolist() for label, gap in gaps.items()}


@pytest.mark.parametrize(
    ("gaps", "words"),
    [
        ({"z": 0, "a": 1, "b": -5}, ["a has the", "highest sum rate (26.0", "4.0% above z)"]),
        ({"z": 0, "a": WOBBLE, "b": -1}, ["No lead", "apart from z and b"]),
        ({"z": 0, "a": 2, "b": WOBBLE - 1}, ["No lead in sum rate is settled: a,", "from b."]),
        ({"z": 0, "a": 0}, ["No lead in sum rate is settled"]),
        ({"z": 0}, ["z has the", "sum rate 25.0 ± "]),
    ],
)
def test_a_lead_is_settled_only_against_every_rival(tmp_path, gaps, words):
    sentence = analysis.findings(analysis.load(write_run(tmp_path, rates(**gaps))))[-1]
    assert all(each in sentence for each in words), sentence


def test_one_drop_settles_nothing(tmp_path):
    run = analysis.load(write_run(tmp_path, {"z": [[[1]]], "a": [[[9]]]}))
    assert analysis.findings(run) == [
        "One drop gives no intervals, so no difference is settled: run more drops."
    ]


def test_a_sweep_is_judged_point_by_point(tmp_path):
    points = {2: rates(z=0, a=1), 4: rates(z=0, a=2), 8: rates(z=0, a=WOBBLE), 16: rates(z=3, a=0)}
    run = analysis.load(write_run(tmp_path, points, key="radio.pilots"))
    assert analysis.findings(run)[-1].startswith("a has")
    assert analysis.findings(run)[-1].endswith(
        "the highest sum rate, with a settled lead, at 2 of 4 points (pilot budget 2, 4), "
        "and z at 1 (pilot budget 16); at 1 no lead is settled."
    )
    alone = analysis.findings(run.filter(scheduler="z"))[0]
    assert alone.startswith("The point (Pilot budget = 16) has the highest")


def test_a_ceiling_is_no_rival(tmp_path):
    folder = write_run(tmp_path, rates(z=0, a=1, top=5))
    points = edit_manifest(folder)["points"]
    points[0]["scenario"]["schedulers"][2]["radio"] = {"contamination": False}
    edit_manifest(folder, points=points)
    run = analysis.load(folder)
    assert analysis.findings(run)[-1].startswith("a has the highest")
    assert ceiling_notes(run)[0].startswith("Not ranked: top")


def test_of_delays_the_lowest_is_the_best(simulate):
    traffic = {"model": "poisson", "packet_bits": 1000, "packets_per_s": 200}
    slow = {"name": "semi-random", "label": "in turns", "select": "round-robin", "max_active": 1}
    run = simulate({"traffic": traffic, "drops": 4, "area.side_m": 200}, [slow, "semi-random"])
    assert analysis.findings(run)[0].startswith("semi-random has the lowest 95th-percentile delay")
