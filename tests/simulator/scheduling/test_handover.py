"""What handovers cost, how they are counted, and hysteresis."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pilotsim

STRONGEST = {"name": "small-cells", "exclusive": False}


class Hopping(pilotsim.Scheduler):
    """UE 0 is at RRH 0, then from block 10 at RRH 1, from 20 back, and from 40 on another pilot."""

    def assign(self, state):
        serving = np.eye(state.n_rrhs, state.n_ues, dtype=bool)
        serving[:2, 0] = [False, True] if 10 <= state.block < 20 else [True, False]
        index = state.ue_ids % 2
        index[0] = state.block >= 40
        return pilotsim.Assignment.from_indices(index, 2, serving)


def test_new_links_and_pilots_wait_and_are_counted(simulate):
    run = simulate({"handover": {"link_setup_s": 0.003, "pilot_switch_s": 0.0015}}, [Hopping()])
    unserved = run.ues.query("not served")
    assert unserved["block"].tolist() == [10, 11, 12, 20, 21, 22, 40, 41]
    assert set(unserved["ue"]) == {0}
    summary = run.summary().iloc[0]
    assert summary["handovers_per_ue_s"] == pytest.approx(2 / 6 / 0.05)
    assert summary["ping_pong_share"] == 0.5
    slow = simulate({"handover.ping_pong_s": 0.009}, [Hopping()])
    assert slow.summary()["ping_pong_share"].item() == 0
    assert slow.ues["served"].all()


@pytest.mark.parametrize("hysteresis_db", [0, 4])
def test_a_link_is_kept_until_another_is_better_by_the_hysteresis(simulate, hysteresis_db):
    keys = {"mobility.model": "random-direction", "mobility.speed_mps": 200, "log.gains": True}
    keys |= {"duration_s": 3, "radio.block_duration_s": 0.1}
    run = simulate(keys, [STRONGEST | {"hysteresis_db": hysteresis_db}])
    gains = run.gains["gain_db"].to_numpy().reshape(30, 12, 6)
    at, handovers = gains[0].argmax(axis=0), [0]
    for now in gains[1:]:
        moves = now.max(axis=0) > now[at, np.arange(6)] + hysteresis_db
        at = np.where(moves, now.argmax(axis=0), at)
        handovers.append(moves.sum())
    assert sum(handovers) > 5
    assert_array_equal(run.blocks["handovers"], handovers)


def test_with_averaging_counts_settle_and_without_it_the_table_says_so(simulate):
    keys = {"mobility.model": "random-direction", "mobility.speed_mps": 15, "ues.count": 30}
    keys |= {"duration_s": 4, "radio.block_duration_s": 0.01, "log.bounds": False}
    keys |= {
        "sweep": {"measurement.averaging_s": [0, 0.5], "propagation.update_interval_s": [0.1, 0.01]}
    }
    run = simulate(keys, [STRONGEST])
    raw_slow, raw_fast, slow, fast = run.summary("handovers_per_ue_s")["handovers_per_ue_s"]
    assert raw_fast > 1.8 * raw_slow
    assert fast == pytest.approx(slow, rel=0.25)
    for averaging_s, metric, said in (
        (0, "handovers_per_ue_s", True),
        (0.5, "handovers_per_ue_s", False),
        (0, "sum_rate", False),
    ):
        table = run.filter({"measurement.averaging_s": averaging_s}).summary(metric)
        assert any("update interval" in note for note in pilotsim.notes(table)) == said
