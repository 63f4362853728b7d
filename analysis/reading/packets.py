"""Throughput, loss and delays, gathered in one pass over the table `packets`.

A packet belongs to the time of its arrival, and its bits to the time of its delivery.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from analysis.reading.folder import LoggedPoint
from analysis.reading.scope import SLACK_S, Scope
from simulator.log.schema import WEIGHT

Seconds = NDArray[np.float64]

CELL = ["scheduler", "point", "window", "drop"]
COUNTS = ["throughput_mbps", "n_packets", "n_lost", "queued_midway", "queued_at_end"]
EXACT = 20_000
"""A drop's delays are kept one by one up to this number, and beyond it in bins of `BIN`."""
BIN = 0.002
"""A bin's width over its place."""


class Tally:
    """Times with their counts, in bounded memory. A bin stands at the mean of its times."""

    def __init__(self) -> None:
        self.times: Seconds = np.zeros(0)
        self.counts: Seconds = np.zeros(0)

    def add(self, times: Seconds) -> None:
        self.times = np.append(self.times, times)
        self.counts = np.append(self.counts, np.ones(len(times)))
        if self.counts.sum() > EXACT:
            bins = np.floor(np.log(np.maximum(self.times, 1e-9)) / BIN)
            group = np.unique(bins, return_inverse=True)[1]
            total = np.bincount(group, self.times * self.counts)
            self.counts = np.bincount(group, self.counts).astype(float)
            self.times = total / self.counts


def kaplan_meier(done: Tally, waiting: Tally) -> tuple[Seconds, Seconds]:
    """Delays, each with the number of packets that it stands for.

    A packet that still waits has a delay above its age, so it passes its weight on to the longer
    delays. What has none to pass to stays at the longest time that was seen.
    """
    if not len(waiting.times):
        return done.times, done.counts
    times, counts = np.append(done.times, waiting.times), np.append(done.counts, waiting.counts)
    ended = np.arange(len(times)) < len(done.times)
    order = np.lexsort((~ended, times))
    times, counts, ended = times[order], counts[order], ended[order]
    ended[-1] = True
    at_risk = np.cumsum(counts[::-1])[::-1]
    left = np.cumprod(1 - ended * counts / at_risk)
    return times[ended], -np.diff(left, prepend=1)[ended] * at_risk[0]


def with_packets(
    chosen: Scope, drops: pd.DataFrame, window_s: float | None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """`drops` with the packets' counts, and the delays; without packets, `drops` and None."""
    if not any(map(_has_packets, chosen.points)):
        return drops, None
    row_of = {cell: row for row, cell in enumerate(map(tuple, drops[CELL].to_numpy().tolist()))}
    counts, delays = np.zeros((len(drops), len(COUNTS))), []
    untimed = replace(chosen, time_s=(-math.inf, math.inf))
    for number, drop in chosen.finished(common=True):
        tallies: dict[int, tuple[Tally, Tally]] = defaultdict(lambda: (Tally(), Tally()))
        point = chosen.points[number]
        end_s = max(1, round(point.duration_s / point.block_duration_s)) * point.block_duration_s
        for batch in untimed.scan("packets", number, drop):
            packets = _frame(chosen, batch, end_s, window_s)
            for (scheduler, window), part in packets.groupby(["scheduler", "carried_in"]):
                if (row := row_of.get((scheduler, number, window, drop))) is not None:
                    counts[row, 0] += part["bits"].sum() / 1e6
            for (scheduler, window), part in packets.groupby(["scheduler", "arrived_in"]):
                if (row := row_of.get((scheduler, number, window, drop))) is not None:
                    counts[row, 1:] += len(part), *part[["lost", "midway", "waiting"]].sum()
                    for tally, which in zip(tallies[row], ("delivered", "waiting"), strict=True):
                        tally.add(part["delay_s"].to_numpy()[part[which].to_numpy()])
        delays += [(row, *kaplan_meier(*both)) for row, both in tallies.items()]
    block_s = np.array([point.block_duration_s for point in chosen.points])[drops["point"]]
    counts[:, 0] /= drops[WEIGHT] * block_s
    counts[~np.array(list(map(_has_packets, chosen.points)))[drops["point"]]] = np.nan
    bounded = np.array([_is_bounded(point) for point in chosen.points])[drops["point"]]
    if window_s is not None or chosen.time_s != untimed.time_s:
        bounded[:] = True  # growth shows only over a whole drop
    counts[bounded, -2:] = np.nan
    rows = np.repeat([each[0] for each in delays], [len(each[1]) for each in delays]).astype(int)
    delay_s, weight = (np.concatenate([[], *(each[i] for each in delays)]) for i in (1, 2))
    frame = drops[CELL].take(rows).assign(delay_s=delay_s, n_packets=weight)
    return drops.assign(**dict(zip(COUNTS, counts.T, strict=True))), frame.reset_index(drop=True)


def _has_packets(point: LoggedPoint) -> bool:
    return point.setting("traffic.model") not in (None, "full-buffer")


def _is_bounded(point: LoggedPoint) -> bool:
    return bool(point.setting("traffic.deadline_s") or point.setting("traffic.buffer_bits"))


def _frame(
    chosen: Scope, batch: pa.RecordBatch, end_s: float, window_s: float | None
) -> pd.DataFrame:
    """What the counts need of each packet. A window is -1 outside the chosen time."""
    arrival_s, done_s = batch["arrival_s"].to_numpy(), batch["done_s"].to_numpy()
    delivered = ~np.isnan(done_s)
    waiting = pc.equal(batch["outcome"], "waiting").to_numpy(zero_copy_only=False)

    def window(time_s: Seconds) -> NDArray[np.int64]:
        inside = (chosen.time_s[0] <= time_s) & (time_s < chosen.time_s[1])
        return np.where(inside, time_s / (window_s or np.inf), -1).astype(np.int64)

    return pd.DataFrame(
        {
            "scheduler": chosen.scheduler_numbers(batch),
            "arrived_in": window(arrival_s + SLACK_S),
            "carried_in": window(done_s - 10 * SLACK_S),
            "bits": batch["bits"].to_numpy(),
            "delay_s": np.where(delivered, done_s, end_s) - arrival_s,
            "delivered": delivered,
            "waiting": waiting,
            "lost": ~delivered & ~waiting,
            "midway": (arrival_s < end_s / 2) & (waiting | (done_s > end_s / 2)),
        }
    )
