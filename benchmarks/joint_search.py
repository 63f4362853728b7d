"""joint-search against the published schedulers, as the tables of docs/joint-search.md.

    python benchmarks/joint_search.py [--drops N] [--jobs N] [--keep FOLDER]

Ratios are paired, with 95% intervals from resampled drops. joint-search was developed on seed 0:
leave the default seed for judging it.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ratios import PUBLISHED, Row, lead, print_table

import pilotsim

OURS = "joint-search"
PROCESSING = ("mr", "lp-mmse", "p-mmse")
OUR_RULE = {"power": "alpha-fair", "power_alpha": 2, "power_measure": "ergodic"}
OTHER_SETTINGS: dict[str, dict[str, Any]] = {
    "crowded: 40 RRHs, 80 UEs": {"rrhs.count": 40, "ues.count": 80},
    "few UEs: 100 RRHs, 10 UEs": {"ues.count": 10},
    "sparse: a square of 4 km": {"area.side_m": 4000.0},
    "4 pilots": {"radio.pilots": 4},
}


class WithoutPower(pilotsim.LargeScaleScheduler):
    """Its pilots, and perhaps its links, under the radio's own power rule."""

    links: bool = False

    def solve(self, state: pilotsim.NetworkState) -> pilotsim.Assignment:
        answer = pilotsim.create(OURS).assign(state._replace(previous=None, previous_ue_ids=None))
        return pilotsim.Assignment(answer.pilots, answer.serving if self.links else None)


def under(suffix: str, radio: dict[str, Any], names: list[str]) -> list[dict[str, Any]]:
    return [{"name": name, "label": f"{name} + {suffix}", "radio": radio} for name in names]


def labelled(run: pilotsim.Run, suffix: str) -> list[str]:
    return [label for label in run.schedulers if label.endswith(f" + {suffix}")]


def simulate(arguments: argparse.Namespace, folder: Path) -> dict[str, pilotsim.Run]:
    def run(title: str, name: str, keys: dict[str, Any], entries: list[Any]) -> None:
        keys = {"seed": arguments.seed, "drops": arguments.drops, "log.every_blocks": 100, **keys}
        out = folder / str(len(runs))
        if not (out / "manifest.json").exists():
            pilotsim.run(pilotsim.load_scenario(name, keys), out, entries, jobs=arguments.jobs)
        runs[title] = pilotsim.load_run(out)

    runs: dict[str, pilotsim.Run] = {}
    pilots = {"name": WithoutPower(), "label": "pilots"}
    links = {"name": WithoutPower(links=True), "label": "pilots and links"}
    powered = under("max-min", {"power": "max-min"}, PUBLISHED) + under("ours", OUR_RULE, PUBLISHED)
    run("`paper`", "paper", {"duration_s": 0.5}, [*PUBLISHED, OURS, pilots, links, *powered])
    for name in PROCESSING:
        powered = under("ours", OUR_RULE, ["scalable", "hungarian"])
        entries = [*PUBLISHED, OURS, pilots, *[links] * (name == "mr"), *powered]
        run(f"the book, `{name}`", "cell-free-book", {"radio.processing": name}, entries)
    quick = [name for name in PUBLISHED if name != "coloring"]
    for title, keys in OTHER_SETTINGS.items():
        keys = {"drops": arguments.drops * 3 // 10, "duration_s": 0.3, **keys}
        run(title, "paper", keys, [*quick, OURS])
    return runs


def against(setting: str, run: pilotsim.Run, rivals: list[str], form: str = "{}") -> Row:
    p5, total = (form.format(name) for name in ("p5", "sum_rate"))
    values = run.summary([p5, total]).loc[OURS]
    return {
        "Setting": setting,
        "`p5`": f"{values[p5]:.2f}",
        "Over the best other": lead(run, p5, OURS, rivals)[1],
        "Sum rate": f"{values[total]:.1f}",
        "Over the best other ": lead(run, total, OURS, rivals)[1],
    }


def tables(runs: dict[str, pilotsim.Run]) -> Iterator[list[Row]]:
    paper = runs["`paper`"]
    books = {title: run for title, run in runs.items() if title.startswith("the book")}
    yield [
        against("`paper`", paper, PUBLISHED),
        against("`paper`, the others with `max-min`", paper, labelled(paper, "max-min")),
        *(against(f"{title}, downlink", run, PUBLISHED) for title, run in books.items()),
        *(against(f"{title}, uplink", run, PUBLISHED, "ul_{}") for title, run in books.items()),
    ]
    main = {"`paper`": paper, **books}
    yield [against(title, run, labelled(run, "ours")) for title, run in main.items()]
    split = []
    for title, run in main.items():
        summary = run.summary(["p5", "sum_rate", "rrhs_per_ue"])
        for label in ("semi-random", "pilots", "pilots and links", OURS):
            if label in run.schedulers:
                p5, total, rrhs = summary.loc[label].iloc[:3]
                figures = {
                    "`p5`": f"{p5:.2f}",
                    "Sum rate": f"{total:.1f}",
                    "RRHs per UE": f"{rrhs:.0f}",
                }
                split.append({"Setting": title, "Ours": label, **figures})
    yield split
    yield [
        against("`paper`, the bound as the measure", paper, PUBLISHED, "{}_bound"),
        against(
            "the same, the others with `max-min`", paper, labelled(paper, "max-min"), "{}_bound"
        ),
        *(against(title, runs[title], PUBLISHED) for title in OTHER_SETTINGS),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="joint-search against the other schedulers.")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--drops", type=int, default=100)
    parser.add_argument("--jobs", type=int)
    parser.add_argument(
        "--keep", type=Path, help="keep the runs here, and use those that are there"
    )
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "radio.power has no effect")
    with tempfile.TemporaryDirectory() as folder:
        for rows in tables(simulate(arguments, arguments.keep or Path(folder))):
            print_table(rows)


if __name__ == "__main__":
    main()
