"""The world of one drop, as SimPy processes: arrivals, updates, decisions and TDD frames."""

import functools
from collections.abc import Callable, Generator, Iterator, Sequence

import simpy

from simulator.arrays import Floats
from simulator.clock import TICKS_PER_S, At, Turn, every, exact
from simulator.errors import SchedulerError
from simulator.link.fading import Fading
from simulator.log.recorder import Recorder
from simulator.log.writer import Writer
from simulator.scheduling.scheduler import Contender
from simulator.streams import Streams
from simulator.world.blueprint import Blueprint
from simulator.world.decisions import Decider, Decision
from simulator.world.lane import Lane
from simulator.world.network import Network, Snapshot
from simulator.world.population import visits

Process = Generator[simpy.Event, None, None]


class World:
    """All schedulers meet the same UEs, gains and channel draws.

    Frames queue up, and are evaluated as a batch when the batch is full, when the network
    changes, or when a scheduler asks for the last rates. `progress` hears how many are done.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        contenders: Sequence[Contender],
        drop: int,
        writer: Writer,
        progress: Callable[[int], None] = lambda blocks: None,
    ) -> None:
        labels, block_s = (
            [each.label for each in contenders],
            blueprint.settings.radio.block_duration_s,
        )
        recorder = Recorder(blueprint.settings.log, block_s, labels, writer)
        self._blueprint, self._recorder, self._progress = blueprint, recorder, progress
        self._env = simpy.Environment()
        self._streams = Streams(blueprint.settings.seed, drop)
        self._network = Network(blueprint, self._streams)
        self._fading = Fading(self._streams)
        self._lanes = [Lane(each, blueprint.settings.radio, recorder) for each in contenders]
        self._deciders = [
            Decider(
                lane.contender,
                blueprint,
                self._streams,
                self._network.rrh_positions,
                functools.partial(self._last_rates, lane),
            )
            for lane in self._lanes
        ]
        self._framed = self._evaluated = 0
        self._queued_on: Snapshot | None = None

    def run(self) -> None:
        """Simulate and log the drop. If a scheduler fails, the blocks before are still logged."""
        env, recorder = self._env, self._recorder
        recorder.rrhs(self._network.rrh_positions)
        named = self._blueprint.inputs.trace or self._blueprint.inputs.users
        if named and named.names:
            recorder.ue_names(named.names)
        env.process(self._arrivals())
        env.process(self._updates())
        every_block = []
        for lane, decider in zip(self._lanes, self._deciders, strict=True):
            if lane.contender.period_s or lane.contender.latency_s:
                env.process(self._decisions(lane, decider))
            else:
                every_block.append((lane, decider))
        try:
            env.run(until=env.process(self._frames(every_block)))
        except SchedulerError:
            self._finish()
            raise
        self._finish()

    def _arrivals(self) -> Process:
        for visit in visits(self._blueprint, self._streams):
            if visit.arrives > self._env.now:
                yield At(self._env, visit.arrives, Turn.PRESENCE)
            self._network.admit(visit)
            if visit.leaves is not None:
                self._env.process(self._departure(visit.ue, visit.leaves))

    def _departure(self, ue: int, tick: int) -> Process:
        yield At(self._env, tick, Turn.PRESENCE)
        self._network.release(ue)

    def _updates(self) -> Process:
        for tick in self._every(self._blueprint.settings.propagation.update_interval_s):
            yield At(self._env, tick, Turn.UPDATE)
            self._network.update(tick)
            ue_ids, positions, gains, _ = self._network.snapshot()
            self._recorder.update(tick / TICKS_PER_S, ue_ids, positions, gains)

    def _decisions(self, lane: Lane, decider: Decider) -> Process:
        """A scheduler with a period or a latency decides on the gains of that moment."""
        period_s, latency_s = lane.contender.period_s, lane.contender.latency_s
        for tick, effect in zip(
            self._every(period_s), self._every(period_s, latency_s), strict=True
        ):
            yield At(self._env, tick, Turn.DECISION)
            decision = decider.decide(self._network.snapshot(), self._framed, tick / TICKS_PER_S)
            if decision:
                self._env.process(self._delay(lane, decision, effect))

    def _delay(self, lane: Lane, decision: Decision, tick: int) -> Process:
        yield At(self._env, tick, Turn.EFFECT)
        lane.next_decision = decision

    def _frames(self, every_block: list[tuple[Lane, Decider]]) -> Process:
        batch, sampling = 1, functools.partial(Fading, self._streams)
        for block, tick in zip(range(self._blueprint.n_blocks), self._every(0), strict=False):
            yield At(self._env, tick, Turn.FRAME)
            snapshot = self._network.snapshot()
            if snapshot is not self._queued_on:
                self._evaluate()
                self._queued_on, batch = snapshot, snapshot.channel.batch_blocks
                sampling = functools.partial(Fading, self._streams, "moments", block)
            for lane, decider in every_block:
                lane.next_decision = decider.decide(snapshot, block, tick / TICKS_PER_S)
            for lane, decider in zip(self._lanes, self._deciders, strict=True):
                lane.frame(snapshot, block, decider.spent_s, sampling)
                decider.spent_s = 0.0
            self._framed = block + 1
            if self._framed - self._evaluated >= batch:
                self._evaluate()
            if self._recorder.count(len(snapshot.ue_ids)):
                self._evaluate()
                self._recorder.flush(self._framed)

    def _evaluate(self) -> None:
        """Draw the queued blocks once, and run every scheduler's frames on them."""
        first, count = self._evaluated, self._framed - self._evaluated
        if count == 0 or self._queued_on is None:
            return
        n_pilots = max(lane.pilots_needed for lane in self._lanes)
        blocks = self._fading.draw(self._queued_on.channel, first, count, n_pilots)
        for lane in self._lanes:
            lane.evaluate(blocks, first)
        self._evaluated = self._framed
        self._progress(self._evaluated)

    def _last_rates(self, lane: Lane) -> Floats:
        self._evaluate()
        return lane.last_rates(self._network.snapshot().ue_ids)

    def _finish(self) -> None:
        self._evaluate()
        self._recorder.close()

    def _every(self, interval_s: float, delay_s: float = 0.0) -> Iterator[int]:
        """The ticks of something that recurs, at most once a block. The last frame ends it all."""
        interval_s = max(interval_s, self._blueprint.settings.radio.block_duration_s)
        return every(exact(interval_s), exact(delay_s))
