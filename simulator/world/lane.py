"""One scheduler's way through a drop: the decision in force, and what it achieves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, Ints, same
from simulator.errors import PluginError
from simulator.link.fading import Blocks, Fading
from simulator.link.link import Link
from simulator.link.radio import Radio
from simulator.link.setup import Setup
from simulator.log.recorder import Recorder
from simulator.log.rows import Stint
from simulator.scheduling.assignment import Assignment
from simulator.scheduling.scheduler import Contender
from simulator.scheduling.signalling import Handover, hand_over
from simulator.world.decisions import Decider, Decision
from simulator.world.snapshot import Snapshot


@dataclass
class _Waiting:
    """Blocks of one stint that have yet to be evaluated."""

    link: Link
    stint: Stint
    first_block: int
    solve_s: list[float]


class Lane:
    """Holds the decision in force, and queues its blocks until they are evaluated as a batch."""

    def __init__(
        self, contender: Contender, decider: Decider, radio: Radio, recorder: Recorder
    ) -> None:
        self.contender, self.decider = contender, decider
        self.radio = contender.own(radio)
        self._recorder = recorder
        self.next_decision: Decision | None = None
        """Comes into force with the next frame."""
        self._in_force: Decision | None = None
        self._snapshot: Snapshot | None = None
        self._current: tuple[Link, Stint] | None = None
        self._waiting: list[_Waiting] = []
        self._last_rates = (np.zeros(0, int), np.zeros(0, np.float32))

    def prepare(self, snapshot: Snapshot, block: int, sampling: Callable[[], Fading]) -> None:
        """Put the next decision in force, and set up the link layer if anything is new."""
        if self.next_decision or snapshot is not self._snapshot:
            self._current = self._begin_stint(snapshot, block, sampling)

    def queue(self, block: int) -> None:
        assert self._current
        if not self._waiting or self._waiting[-1].link is not self._current[0]:
            self._waiting.append(_Waiting(*self._current, block, []))
        self._waiting[-1].solve_s.append(self.decider.spent_s)
        self.decider.spent_s = 0.0

    @property
    def pilots_needed(self) -> int:
        """The most that a queued block uses."""
        return max(waiting.link.setup.estimator.n_pilots for waiting in self._waiting)

    def evaluate(self, blocks: Blocks, first_block: int) -> None:
        """Run the queued blocks on their draws, and log them."""
        for waiting in self._waiting:
            start = waiting.first_block - first_block
            try:
                outcome = waiting.link.run(blocks.part(start, start + len(waiting.solve_s)))
            except PluginError as error:
                who, cause, _ = error.args
                last = waiting.first_block + len(waiting.solve_s) - 1
                where = f" in block {waiting.first_block}" + f" to {last}" * (
                    len(waiting.solve_s) > 1
                )
                raise PluginError(who, cause, where) from error.__cause__
            self._recorder.blocks(waiting.stint, waiting.first_block, outcome, waiting.solve_s)
            self._last_rates = (waiting.stint.ue_ids, outcome.dl_rate[-1])
        self._waiting.clear()

    def last_rates(self, ue_ids: Ints) -> Floats:
        """The rates of these UEs in the last evaluated block; zero for those who were not there."""
        old_ids, old_rates = self._last_rates
        rates = np.zeros(len(ue_ids))
        rates[np.isin(ue_ids, old_ids)] = old_rates[np.isin(old_ids, ue_ids)]
        return rates

    def _begin_stint(
        self, snapshot: Snapshot, block: int, sampling: Callable[[], Fading]
    ) -> tuple[Link, Stint]:
        ue_ids = snapshot.ue_ids
        other_ues = self._snapshot is None or not same(ue_ids, self._snapshot.ue_ids)
        is_new = other_ues or self.next_decision is not None
        handover = self._hand_over(ue_ids, len(snapshot.gains))
        self._snapshot = snapshot
        setup = Setup(snapshot.channel, handover.assignment, self.radio)
        link = Link(setup, sampling)
        label = self.contender.label
        if is_new:
            self._recorder.assignment(label, block, ue_ids, handover.assignment, setup.serving)
        stint = Stint(
            scheduler=label,
            first_block=block,
            ue_ids=ue_ids,
            n_rrhs=setup.n_rrhs,
            dl_rate_bound=link.dl_rate_bound,
            ul_rate_bound=link.ul_rate_bound,
            nmse_expected=setup.nmse_expected,
            pilots_used=handover.assignment.n_pilots,
            pilot_changes=handover.pilot_changes,
            link_changes=handover.link_changes,
        )
        return link, stint

    def _hand_over(self, ue_ids: Ints, n_rrhs: int) -> Handover:
        """Put the next decision in force. Changes count for UEs that both decisions cover."""
        old, new, self.next_decision = self._in_force, self.next_decision, None
        if new is None:
            return Handover(old.for_ues(ue_ids) if old else Assignment(np.zeros((len(ue_ids), 0))))
        if old is None:
            self._in_force = new
            return Handover(new.for_ues(ue_ids))
        counted = np.ones(len(ue_ids), bool)
        for decision in (old, new):
            if not same(decision.ue_ids, ue_ids):
                counted &= np.isin(ue_ids, decision.ue_ids)
        renumber = self.contender.scheduler.arbitrary_pilot_numbers
        handover = hand_over(old.for_ues(ue_ids), new.for_ues(ue_ids), counted, n_rrhs, renumber)
        covered = ue_ids if same(new.ue_ids, ue_ids) else np.intersect1d(new.ue_ids, ue_ids)
        self._in_force = Decision(Decision(handover.assignment, ue_ids).for_ues(covered), covered)
        return handover
