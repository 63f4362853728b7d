"""Asking a scheduler: the state that it is shown, and the checks on its answer."""

import time
from collections.abc import Callable
from typing import NamedTuple

from simulator.arrays import Floats, Ints, Positions, same
from simulator.errors import PluginError, SchedulerError, describe
from simulator.plugins import fresh
from simulator.scheduling.assignment import Assignment
from simulator.scheduling.scheduler import Contender, check_answer
from simulator.scheduling.state import NetworkState
from simulator.streams import Streams
from simulator.world.blueprint import Blueprint
from simulator.world.snapshot import Snapshot


class Decision(NamedTuple):
    """An assignment, with the UEs that it was made for."""

    assignment: Assignment
    ue_ids: Ints

    def for_ues(self, ue_ids: Ints) -> Assignment:
        if same(ue_ids, self.ue_ids):
            return self.assignment
        return self.assignment.carried(self.ue_ids, ue_ids)


class Decider:
    """Calls a fresh copy of a scheduler, and checks and times its answers."""

    def __init__(
        self,
        contender: Contender,
        blueprint: Blueprint,
        streams: Streams,
        rrh_positions: Positions,
        read_rates: Callable[[], Floats],
    ) -> None:
        self._label, self._drop = contender.label, streams.drop
        self._scheduler = fresh(contender.scheduler)
        self._radio = contender.own(blueprint.settings.radio)
        self._rng = streams.rng("scheduler", contender.label)
        self._rrh_positions = rrh_positions
        self._wrap_m = blueprint.region.wrap_m
        self._read_rates = read_rates
        self._seen: Snapshot | None = None
        self._answer: Assignment | None = None
        self._taken: Assignment | None = None
        self.spent_s = 0.0

    def decide(self, snapshot: Snapshot, block: int, time_s: float) -> Decision | None:
        """The scheduler's answer, or None if it is the same as its last."""
        seen, previous = self._seen, self._answer
        same_ues = seen is not None and same(snapshot.ue_ids, seen.ue_ids)
        state = NetworkState(
            snapshot.measured,
            self._radio.pilots,
            snapshot.ue_ids,
            snapshot.ue_positions,
            self._rrh_positions,
            self._radio,
            self._rng,
            time_s,
            block,
            seen is None or not same_ues or not same(snapshot.measured, seen.measured),
            previous,
            None if seen is None else seen.ue_ids,
            self._wrap_m,
            self._untimed_rates,
        )
        start = time.perf_counter()
        try:
            answer = self._scheduler.assign(state)
        except PluginError:  # another's, met in the link layer
            raise
        except (Exception, SystemExit) as error:
            raise self._failure(block, describe(error)) from error
        self.spent_s += time.perf_counter() - start
        self._seen, self._answer = snapshot, answer
        taken = self._taken
        if same_ues and taken and answer is previous and answer.info == taken.info:
            return None
        try:
            check_answer(answer, state)
        except ValueError as error:
            raise self._failure(block, f"invalid assignment: {error}") from None
        if same_ues and taken and answer.same_as(taken):
            return None
        self._taken = answer.changed(info=dict(answer.info))  # the scheduler may change its own
        return Decision(self._taken, snapshot.ue_ids)

    def _untimed_rates(self) -> Floats:
        """Reading them runs the link layer, which is no part of the scheduler's time."""
        start = time.perf_counter()
        rates = self._read_rates()
        self.spent_s -= time.perf_counter() - start
        return rates

    def _failure(self, block: int, cause: str) -> SchedulerError:
        where = f"block {block} of drop {self._drop}"
        return SchedulerError(f"scheduler '{self._label}' failed in {where}: {cause}")
