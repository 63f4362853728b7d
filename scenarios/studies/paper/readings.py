"""What the paper leaves open, and its readings: one answer to each of those choices."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from scenarios.loading.scenario import Scenario
from scenarios.loading.sources import load
from schedulers.topology import TopologicalScheduler
from simulator.errors import InputError, nearest

CHOICES: dict[str, dict[str, Any]] = {
    "serve": {"topology": "topology", "matched": "matched"},
    "leftovers": {"unserved": "unserved", "share": "share"},
    "pilot_energy_samples": {"growing-energy": None, "fixed-energy": 40},
    "estimate": {"joint": "joint", "one-pilot": "one-pilot"},
    "power": {"proportional": "proportional", "sqrt-gain": "sqrt-gain", "equal": "equal"},
    "downlink_limit": {"each-limit": "each", "mean-limit": "mean"},
    "block_samples": {f"block-{samples}": samples for samples in (200, 100, 500, 1000)},
    "overhead": {"used": "used", "budget": "budget"},
    "measure": {"ergodic": "", "bound": "_bound"},
}
"""For each key, the word for each answer and its value. The simulator's default comes first.

The fixed energy is that of a pilot for each of the 40 UEs, the most that any method could need. A
measure's value is the ending of its metrics' names.
"""
OF_SCHEDULERS = ("serve", "leftovers")
OF_RADIO = tuple(key for key in CHOICES if key not in (*OF_SCHEDULERS, "measure"))
DEFAULT = "default"


class Reading(NamedTuple):
    departures: tuple[str, ...] = ()
    """The words of the answers that are not the default, in the order of `CHOICES`."""

    @classmethod
    def named(cls, name: str) -> "Reading":
        """From words joined by +, in any order."""
        given = {word.strip() for word in name.split("+")} - {DEFAULT}
        known = [word for answers in CHOICES.values() for word in answers]
        for word in sorted(given.difference(known)):
            raise InputError(f"unknown word '{word}' in the reading. {nearest(word, known)}")
        for answers in CHOICES.values():
            if len(rivals := [word for word in answers if word in given]) > 1:
                raise InputError(f"a reading can have only one of {' and '.join(rivals)}")
        others = (word for answers in CHOICES.values() for word in list(answers)[1:])
        return cls(tuple(word for word in others if word in given))

    @property
    def name(self) -> str:
        return "+".join(self.departures) or DEFAULT

    def word(self, key: str) -> str:
        default, *others = CHOICES[key]
        return next((word for word in others if word in self.departures), default)

    def value(self, key: str) -> Any:
        return CHOICES[key][self.word(key)]

    def without(self, *keys: str) -> "Reading":
        """With the default answer to these choices."""
        dropped = {word for key in keys for word in CHOICES[key]}
        return Reading(tuple(word for word in self.departures if word not in dropped))

    @property
    def radio(self) -> dict[str, Any]:
        """Its keys of `[radio]`."""
        return {key: self.value(key) for key in OF_RADIO}

    def applied(self, scenario: Scenario) -> Scenario:
        """The scenario as it is under this reading. A run of it logs both measures."""
        overrides = {f"radio.{key}": value for key, value in self.radio.items()}
        for entry in scenario.schedulers:
            if isinstance(entry.contender().scheduler, TopologicalScheduler):
                overrides |= {f"schedulers.{entry.label}.{k}": self.value(k) for k in OF_SCHEDULERS}
        return load(scenario, overrides)


def combinations(*keys: str) -> Iterator[Reading]:
    """Every way to answer these choices, by default all. The others keep their default."""
    answers = [["", *list(words)[1:]] for key, words in CHOICES.items() if key in keys or not keys]
    for words in itertools.product(*answers):
        yield Reading(tuple(filter(None, words)))
