"""Trying any other plug-in, in small worlds of the kinds that tend to break one."""

import warnings
from collections.abc import Iterator
from typing import Any

from scenarios.loading.sources import load
from scenarios.loading.study import prepare
from scenarios.running.drops import Message, Piece, simulate
from scenarios.studies.checking.findings import Broken, Finding, TooSlow, deadline
from simulator import InputError, SchedulerError

KEYS = {
    "mobility model": ["mobility.model"],
    "path-loss model": ["propagation.model"],
    "layout": ["rrhs.layout", "ues.layout"],
    "processing scheme": ["radio.processing"],
    "downlink power rule": ["radio.power"],
    "uplink power rule": ["radio.uplink_power"],
    "traffic model": ["traffic.model"],
    "selection": ["schedulers.*.select"],
}
"""The keys that choose each kind."""

SMALL = {
    "rrhs.count": 10,
    "ues.count": 6,
    "duration_s": 0.25,
    "mobility.model": "random-waypoint",
    "radio": {"pilots": 3, "uplink_share": 0.5, "block_duration_s": 0.01, "moment_draws": 20},
    "schedulers": ["scalable"],
}
WORLDS: dict[str, dict[str, Any]] = {
    "a small network": {},
    "no UE": {"ues.count": 0},
    "one UE": {"ues.count": 1},
    "one RRH": {"rrhs.count": 1},
    "UEs without a pilot": {"radio.pilots": 1, "schedulers": ["smwim"]},
    "UEs that come and go": {"ues.arrival_rate_hz": 40, "ues.mean_stay_s": 0.05},
    "an area with edges": {"area.wrap": False},
    "several antennas": {"radio.antennas": 2, "propagation.fading": "local-scattering"},
    "ten minutes": {"duration_s": 600, "radio.block_duration_s": 20},
}


def check_model(kind: str, name: str, time_limit_s: float) -> Iterator[Finding]:
    chosen: dict[str, Any] = dict.fromkeys(KEYS[kind], name)
    if kind == "selection":
        chosen |= {"schedulers.*.max_active": 3, "traffic.model": "poisson"}
    _tables({}, {"radio.antennas": 2})  # compile what has to be compiled, outside the time limit
    for title, keys in WORLDS.items():
        if title == "ten minutes" and "traffic.model" in chosen:
            keys = {"duration_s": 5, "radio.block_duration_s": 0.1}
            title = "five seconds"
        try:
            _tables(keys, {})
            with deadline(time_limit_s):
                if _tables(keys, chosen) != _tables(keys, chosen):
                    raise Broken(
                        "the same seed gave another result. Draw random numbers only from the rng "
                        "that you are given, and keep no state outside self"
                    )
        except TooSlow:
            yield Finding(title, False, f"it took over {time_limit_s:g} s")
            return
        except (Broken, InputError, SchedulerError) as problem:
            yield Finding(title, False, str(problem))
        else:
            yield Finding(title, True, "it runs, and repeats itself")


def _tables(keys: dict[str, Any], chosen: dict[str, Any]) -> list[bytes]:
    """One drop's files, but for those that hold measured times."""
    messages: list[Message] = []
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        study = prepare(load(load(SMALL, keys), chosen))
    simulate(study, (0, 0), messages.append)
    return [m.content for m in messages if isinstance(m, Piece) and not m.path.startswith("blocks")]
