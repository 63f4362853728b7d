import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import analysis
from analysis import RunError
from tests.analysis.folders import random_rates, ue_rows, write_run

# UE 0 has the mean 2, UE 1 is never served, and UE 2 has 6 in its one block. Then all have left.
BY_HAND = {"z": [[[1, 0, None], [3, 0, None], [2, 0, 6], [None, None, None]]]}


@pytest.mark.parametrize("every", [1, 2, 3])
def test_a_summary_worked_by_hand(tmp_path, every):
    run = analysis.load(write_run(tmp_path, BY_HAND, every=every, uplink=True))
    assert run.ue_rates()[["ue", "n_blocks", "dl_rate", "served"]].to_numpy().tolist() == [
        [0, 3, 2, 1],
        [1, 3, 0, 0],
        [2, 1, 6, 1],
    ]
    expected = {
        "sum_rate": 3,
        "sum_rate_bound": 1.5,
        "sum_rate_mbps": 60,
        "p5": 0.2,
        "p10": 0.4,
        "p50": 2,
        "p90": 5.2,
        "p90_bound": 2.6,
        "p50_mbps": 40,
        "mean_rate": 8 / 3,
        "jain": 64 / (3 * 40),
        "outage": 1 / 3,
        "nmse": ((1 / 2 + 1 / 4 + 1 / 3) / 3 + 1 + 1 / 7) / 3,
        "unserved_share": 3 / 7,
        "n_ues": 7 / 4,
        "pilots_used": 3,
        "pilot_changes_per_s": 1000,
        "link_changes_per_s": 2000,
        "solve_s": 0.002,
        "solve_load": 2,
        "ul_sum_rate": 0.75,
        "ul_sum_rate_bound": 0.375,
        "ul_sum_rate_mbps": 15,
        "ul_p90": 1.3,
        "ul_p50_bound": 0.25,
        "n_drops": 1,
    }
    once = run.summary(weighting="equal")
    assert once.loc["z", list(expected)].to_dict() == pytest.approx(expected)
    outages = [run.summary(outage_below=rate).loc["z", "outage"] for rate in (2, 2.1)]
    assert outages == pytest.approx([3 / 7, 6 / 7])


@pytest.mark.parametrize("every", [1, 2, 3])
def test_ues_count_by_their_time_present(tmp_path, every):
    # The staircase has the heights 0, 2 and 6 over the lengths 9/7, 9/7 and 3/7.
    served_errors = 1 / 2 + 1 / 4 + 1 / 3 + 1 / 7
    expected = {
        "p5": 0,
        "p50": 2 * (2 - 9 / 7),
        "p90": 2 + 4 * (2.8 - 18 / 7),
        "mean_rate": 12 / 7,
        "jain": 12**2 / (7 * 48),
        "min_rate": 0,
        "geomean_rate": 0,
        "nmse": (served_errors + 3) / 7,
        "nmse_served": served_errors / 4,
    }
    summary = analysis.load(write_run(tmp_path, BY_HAND, every=every)).summary()
    assert summary.loc["z", list(expected)].to_dict() == pytest.approx(expected)


def test_one_drop_has_no_intervals_and_says_so(tmp_path):
    run = analysis.load(write_run(tmp_path, random_rates("za", drops=1)))
    for frame in (run.summary(), run.compare("z")):
        assert frame.filter(regex="_low|_high").isna().to_numpy().all()
        assert "no confidence intervals" in analysis.notes(frame)[0]
    assert not run.compare("z")["settled"].any()


def test_drops_without_ues_give_no_interval_to_the_one_that_has_some(tmp_path):
    run = analysis.load(write_run(tmp_path, {"z": [[[None]], [[3]], [[None]]]}))
    row = run.summary().loc["z"]
    assert (row["sum_rate"], row["p5"], row["jain"]) == (1, 3, 1)
    assert row["sum_rate_high"] > 1
    assert np.isnan(row["p5_low"])


def test_a_logged_nan_is_not_passed_over(tmp_path):
    run = analysis.load(write_run(tmp_path, {"z": [[[1, np.nan], [1, 2]]]}))
    assert run.summary().loc["z", ["p5", "p90", "jain", "outage", "sum_rate_bound"]].isna().all()


def test_each_point_has_its_own_bandwidth_and_keeps_its_order(tmp_path):
    rates = {hz: {"z": [[[2]]], "a": [[[3]]]} for hz in (5e6, 1e6)}
    summary = analysis.load(write_run(tmp_path, rates, key="radio.bandwidth_hz")).summary()
    assert list(summary["sum_rate_mbps"].items()) == [
        (("z", 5e6), 10),
        (("z", 1e6), 2),
        (("a", 5e6), 15),
        (("a", 1e6), 3),
    ]


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(1, 4), st.integers(4, 40))
def test_streamed_means_agree_with_plain_pandas(tmp_path_factory, seed, every, piece_rows):
    rates = {
        label: np.where(np.random.default_rng(seed).random((2, 5, 3)) < 0.3, None, drops)
        for label, drops in random_rates("za", 2, 5, 3, seed).items()
    }
    folder = write_run(tmp_path_factory.mktemp("run"), rates, every=every, piece_rows=piece_rows)
    run, rows = analysis.load(folder), ue_rows(rates)
    keys, columns = ["scheduler", "drop", "ue"], ["dl_rate", "dl_rate_bound", "nmse", "served"]
    twin = rows.groupby(keys)[columns].mean()
    pd.testing.assert_frame_equal(run.ue_rates().set_index(keys)[columns].sort_index(), twin)
    summary = run.summary(["p10", "sum_rate"], weighting="equal").sort_index()
    np.testing.assert_allclose(
        summary["p10"], twin.groupby("scheduler")["dl_rate"].quantile(0.1), atol=1e-12
    )
    np.testing.assert_allclose(summary["sum_rate"], rows.groupby("scheduler")["dl_rate"].sum() / 10)


def test_windows_of_time(tmp_path):
    run = analysis.load(write_run(tmp_path, BY_HAND))
    summary = run.summary(["sum_rate", "p50"], window_s=0.002).loc["z"]
    assert summary["sum_rate"].to_dict() == {0: 2, 0.002: 4}
    assert summary["p50"].to_dict() == {0: 1, 0.002: 2}


def test_a_block_on_a_rounded_edge_opens_the_next_window(tmp_path):
    run = analysis.load(write_run(tmp_path, {"z": [[[block] for block in range(60)]]}))
    assert run.summary("sum_rate", window_s=0.001)["sum_rate"].tolist() == list(range(60))


def test_times_that_cut_through_an_averaged_row_are_refused(tmp_path):
    run = analysis.load(write_run(tmp_path, BY_HAND, every=2))
    assert run.filter(time_s=(0.002, 9)).summary().loc["z", "sum_rate"] == 4
    for use in (run.filter(time_s=(0, 0.001)).summary, lambda: run.summary(window_s=0.003)):
        with pytest.raises(RunError, match=r"multiples of 0\.002 s"):
            use()


@pytest.fixture
def close_race(tmp_path):
    """Drops differ widely, but "more" gains about 0.1 on "base" in each, and "same" nothing."""
    base = np.array([1.0, 5, 9, 3, 7, 2])
    gain = np.array([1, 2, 1, 2, 3, 1]) / 16
    rates = {"base": base, "more": base + gain, "same": base + gain - gain[::-1]}
    folder = write_run(tmp_path, {label: r.reshape(6, 1, 1) for label, r in rates.items()})
    return analysis.load(folder), rates


def test_a_paired_comparison_of_means_is_the_paired_t_test(close_race):
    run, rates = close_race
    table = run.compare("base", "sum_rate", resamples=10_000).xs("sum_rate", level="metric")
    assert table["settled"].to_dict() == {"more": True, "same": False}
    row = table.loc["more"]
    ends = stats.ttest_rel(rates["more"], rates["base"]).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(ends, abs=0.002)
    assert row["ratio"] == pytest.approx(27.625 / 27)
    assert 1 < row["ratio_low"] < row["ratio"] < row["ratio_high"] < 1.05


def test_any_contrast_can_be_formed(close_race):
    run, _ = close_race
    resampled = run.bootstrap("sum_rate")
    lead = resampled.contrast(lambda m: m.loc["more"] - m.drop("more").max())
    assert lead.estimate == pytest.approx(0.625 / 6)
    assert lead.settled
    gap = resampled.contrast(lambda m: m.loc["same"] - m.loc["base"])
    row = run.compare("base").loc["same", "sum_rate"]
    assert gap == pytest.approx(tuple(row[["difference", "difference_low", "difference_high"]]))
    with pytest.raises(ValueError, match="one number for each resample"):
        resampled.contrast(lambda m: m)


def test_intervals_depend_on_the_seed_alone(close_race):
    run, _ = close_race
    whole = run.summary().loc["more", "p50_high"]
    assert run.filter(scheduler="more").summary("p50").loc["more", "p50_high"] == whole
    assert run.summary(seed=1).loc["more", "p50_high"] != whole


def test_frames_in_any_order_give_what_the_run_gives(close_race):
    run, _ = close_race
    frames = [f.sample(frac=1, random_state=0) for f in (run.ue_rates(), run.drop_means())]
    pd.testing.assert_frame_equal(analysis.summarize(*frames), run.summary(), check_like=True)
    alone = analysis.compare(frames[0], baseline="base", metrics="p5")
    pd.testing.assert_frame_equal(alone, run.compare("base", "p5"), check_like=True)


def test_a_baseline_is_taken_at_the_same_point_unless_it_names_one(tmp_path):
    rates = {8: {"z": [[[1]]], "a": [[[3]]]}, 4: {"z": [[[10]]], "a": [[[20]]]}}
    run = analysis.load(write_run(tmp_path, rates, key="radio.pilots"))
    gaps = run.compare("z", "p5")["difference"]
    assert gaps.to_dict() == {("a", 8, "p5"): 2, ("a", 4, "p5"): 10}
    gaps = run.compare({"radio.pilots": 8}, "p5")["difference"]
    assert gaps.to_dict() == {("z", 4, "p5"): 9, ("a", 4, "p5"): 17}


def test_a_baseline_of_zero_leaves_the_ratio_without_an_interval(tmp_path):
    run = analysis.load(write_run(tmp_path, {"z": [[[0]], [[2]]], "a": [[[1]], [[3]]]}))
    row = run.compare("z", "sum_rate").iloc[0]
    assert (row["difference"], row["ratio"]) == (1, 2)
    assert np.isnan(row["ratio_high"])


def test_what_can_not_be_summarised_or_paired_is_refused(close_race):
    run, _ = close_race
    ues = run.ue_rates()
    for use, complaint in (
        (lambda: run.compare("bass"), "no scheduler 'bass'"),
        (lambda: run.summary("sumrate"), "Did you mean 'sum_rate'"),
        (lambda: run.summary("ul_p5"), "uplink"),
        (lambda: run.summary(confidence=95), "between 0 and 1"),
        (lambda: analysis.summarize(run.ues), "one row of means"),
        (lambda: analysis.summarize(pd.concat([ues, ues])), "one row of means"),
        (lambda: analysis.summarize(ues, run.drop_means()[1:]), "filter both alike"),
        (lambda: analysis.summarize(ues[1:], run.drop_means()), "filter both alike"),
        (lambda: analysis.compare(ues[1:], baseline="base"), "can't be paired"),
    ):
        with pytest.raises(ValueError, match=complaint):
            use()
