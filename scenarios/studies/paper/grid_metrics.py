"""A figure's metrics under any reading, from the drops of its grid."""

import functools
from collections.abc import Sequence

import numpy as np

from analysis.statistics.resampling import RESAMPLES, Ranking, resample
from scenarios.loading.study import Study
from scenarios.studies.paper.claims import SPREAD, Lines, Values
from scenarios.studies.paper.grid import AFTERWARDS, Rates, evaluated
from scenarios.studies.paper.readings import CHOICES, Reading
from simulator.arrays import Floats


class GridMetrics:
    """Its metrics and resamples are those that a run of the same drops has under the reading."""

    def __init__(self, study: Study, drops: Sequence[Rates]) -> None:
        self.n_drops = len(drops)
        self._gross, self._n_pilots = map(np.stack, zip(*drops, strict=True))
        self._places = {reading: place for place, reading in enumerate(evaluated())}
        self._counts = resample(tuple(range(self.n_drops)), RESAMPLES, seed=0)
        self._radios = {
            (each.label, *point.swept.values()) if point.swept else each.label: each.own(
                point.blueprint.settings.radio
            )
            for point in study.points
            for each in point.contenders
        }
        self._share_tables: dict[tuple[int, str], Floats] = {}
        self._ranked: dict[tuple[bytes, bytes], Floats] = {}

    def under(self, reading: Reading) -> Values:
        place = self._places[reading.without(*AFTERWARDS)]
        gross = self._gross[:, :, place, list(CHOICES["measure"]).index(reading.word("measure"))]
        shares = self._share_table(reading)[range(len(self._radios)), self._n_pilots[:, :, place]]

        @functools.cache
        def metric(name: str) -> Lines:
            if name == "sum_rate":
                by_drop = shares * gross.sum(axis=2, dtype=float)
                values = list(by_drop.T @ self._counts.T / self.n_drops)
            else:
                lines = zip(gross.swapaxes(0, 1), shares.T, strict=True)
                values = [self._percentiles(*line)[SPREAD.index(name)] for line in lines]
            return dict(zip(self._radios, values, strict=True))

        return metric

    def _share_table(self, reading: Reading) -> Floats:
        """(L, T + 1) the part of a block that each line has for data, by the pilots it uses."""
        key = reading.value("block_samples"), reading.value("overhead")
        if key not in self._share_tables:
            radios = [radio.model_copy(update=reading.radio) for radio in self._radios.values()]
            used = range(self._n_pilots.max() + 1)
            self._share_tables[key] = np.array([list(map(r.data_share, used)) for r in radios])
        return self._share_tables[key]

    def _percentiles(self, gross: Floats, shares: Floats) -> Floats:
        """(3, R) of (D, K) rates times (D,) shares. Most readings differ only by a factor."""
        factor = shares.max()
        key = gross.tobytes(), (shares / factor).tobytes()
        if key not in self._ranked:
            rates = gross * (shares / factor)[:, None]
            drop = np.arange(self.n_drops).repeat(rates.shape[1])
            ranking = Ranking(rates.ravel(), drop, self._counts)
            self._ranked[key] = np.array([ranking.percentile(int(name[1:])) for name in SPREAD])
        return factor * self._ranked[key]
