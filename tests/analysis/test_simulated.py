import numpy as np
import pandas as pd

import scenarios

KEYS = {
    "duration_s": 0.2,
    "drops": 2,
    "rrhs.count": 6,
    "ues.count": 1,
    "ues.arrival_rate_hz": 50,
    "ues.mean_stay_s": 0.02,
    "radio.uplink_share": 0.5,
}
LATE = [{"name": "semi-random", "latency_s": 0.005}]


def test_an_averaged_log_of_arrivals_gives_what_pandas_finds_in_the_full_one(tmp_path):
    scenarios.run(scenarios.load("pedestrian", KEYS), tmp_path / "full", LATE)
    averaged = scenarios.load("pedestrian", KEYS | {"log.every_blocks": 7})
    summary = scenarios.run(averaged, tmp_path / "averaged", LATE).summary(weighting="equal")
    ues = pd.read_parquet(tmp_path / "full" / "ues")
    assert ues.groupby(["drop", "block"]).ngroups < 400, "the network should be empty at times"
    expected = {
        "sum_rate": ues["dl_rate"].sum() / 400,
        "ul_sum_rate_bound": ues["ul_rate_bound"].sum() / 400,
        "p50": ues.groupby(["drop", "ue"])["dl_rate"].mean().median(),
        "unserved_share": 1 - ues["served"].mean(),
    }
    np.testing.assert_allclose(summary.iloc[0][list(expected)], list(expected.values()), rtol=1e-5)
