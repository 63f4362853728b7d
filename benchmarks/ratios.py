"""What the benchmarks of schedulers share: paired ratios, and Markdown tables."""

from collections.abc import Iterable, Sequence

import numpy as np

import pilotsim

PUBLISHED = [*pilotsim.PAPER_SIX, "scalable", "hungarian", "coloring", "coded-multicast"]

Row = dict[str, str]


def lead(run: pilotsim.Run, metric: str, label: str, rivals: Sequence[str]) -> tuple[float, str]:
    """The ratio of `label` to the best of the run's `rivals`, also as text with its interval."""
    rivals = [name for name in rivals if name in run.schedulers]
    resampled = run.filter(scheduler=[label, *rivals]).bootstrap(metric)
    if not resampled.estimate[[label, *rivals]].min() > 0 and len(rivals) == 1:
        return np.nan, "undefined"
    with np.errstate(divide="ignore"):
        ends = resampled.contrast(lambda m: np.log(m.loc[label] / m.loc[rivals].max()))
    ratio, low, high = np.exp(ends)
    digits = 3 if "sum_rate" in metric else 2
    text = f"{ratio:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
    return ratio, text + (f" `{resampled.estimate[rivals].idxmax()}`" if len(rivals) > 1 else "")


def print_table(rows: Iterable[Row]) -> None:
    for number, row in enumerate(rows):
        if number == 0:
            print("| " + " | ".join(map(str.strip, row)) + " |\n" + "|---" * len(row) + "|")
        print("| " + " | ".join(row.values()) + " |", flush=True)
    print()
