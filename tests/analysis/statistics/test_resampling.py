import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import analysis
from analysis.statistics.resampling import Ranking, resample, student_t


@pytest.mark.parametrize("freedom", [1, 2, 3, 9, 60, 199, 10**6])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
def test_students_t_is_that_of_scipy(confidence, freedom):
    expected = stats.t.ppf((1 + confidence) / 2, freedom)
    assert student_t(confidence, freedom) == pytest.approx(expected, rel=1e-5)


@given(st.integers(0, 999), st.integers(1, 400), st.integers(1, 6), st.floats(0, 100))
def test_percentiles_are_those_of_the_resamples_built_in_full(seed, size, n_drops, percent):
    rng = np.random.default_rng(seed)
    values, drop = rng.random(size).round(2), rng.integers(n_drops, size=size)
    counts = resample(tuple(range(n_drops)), 20, seed)
    built = [np.repeat(values, row[drop].astype(int)) for row in counts]
    expected = [np.percentile(sample, percent) if len(sample) else np.nan for sample in built]
    found = Ranking(values, drop, counts).percentile(percent)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("n_drops", [2, 5, 20])
def test_intervals_cover_the_truth_as_often_as_they_claim(n_drops):
    """Each of 400 studies has log-normal rates, of which a part is common to a drop's 40 UEs."""
    shape = (400, n_drops, 40)
    rng = np.random.default_rng(n_drops)
    rates = np.exp(0.3 * rng.standard_normal((*shape[:2], 1)) + 0.4 * rng.standard_normal(shape))
    cells = pd.MultiIndex.from_product(map(range, shape), names=["scheduler", "drop", "ue"])
    frame = pd.DataFrame({"dl_rate": rates.ravel()}, cells).reset_index()
    law = stats.lognorm(0.5)
    truth = {"mean_rate": law.mean(), "p5": law.ppf(0.05), "p50": law.median()}
    summary = analysis.summarize(frame, metrics=list(truth), resamples=200)
    for name, value in truth.items():
        covered = (summary[f"{name}_low"] <= value) & (value <= summary[f"{name}_high"])
        assert 0.89 <= covered.mean() <= 0.985, name
