"""The world of one drop, as SimPy processes: arrivals, updates, decisions and TDD frames."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import islice

import simpy

from simulator.arrays import Floats
from simulator.clock import TICKS_PER_S, At, Turn, every, exact
from simulator.errors import PluginError, SchedulerError
from simulator.log.recorder import Recorder
from simulator.log.writer import Writer
from simulator.scheduling.scheduler import Contender
from simulator.streams import Streams
from simulator.world.air import Air
from simulator.world.blueprint import Blueprint
from simulator.world.decisions import Decider, Decision
from simulator.world.lane import Lane
from simulator.world.network import Network
from simulator.world.population import visits

Process = Generator[simpy.Event, None, None]


class _Stopped(Exception):
    """Carries an exception through SimPy, which would make a new one from its `args`."""


class World:
    """All schedulers meet the same UEs, gains and channel draws, each in a lane of its own."""

    def __init__(
        self,
        blueprint: Blueprint,
        contenders: Sequence[Contender],
        drop: int,
        writer: Writer,
        progress: Callable[[int], None] = lambda blocks: None,
    ) -> None:
        settings, labels = blueprint.settings, [each.label for each in contenders]
        self._blueprint = blueprint
        self._env = simpy.Environment()
        self._streams = Streams(settings.seed, drop)
        self._network = Network(blueprint, self._streams)
        self._recorder = Recorder(settings.log, settings.radio.block_duration_s, labels, writer)
        self._lanes = [self._lane(each) for each in contenders]
        self._air = Air(self._lanes, self._streams, self._recorder, progress)

    def run(self) -> None:
        """Simulate and log the drop. If a plug-in fails, the blocks before are still logged."""
        recorder = self._recorder
        recorder.rrhs(self._network.rrh_positions)
        named = self._blueprint.inputs.trace or self._blueprint.inputs.users
        if named and named.names:
            recorder.ue_names(named.names)
        if self._streams.drop == 0 and (coverage := self._blueprint.coverage):
            recorder.coverage(coverage)
        self._start(self._arrivals())
        self._start(self._updates())
        for lane in self._lanes:
            if not lane.contender.decides_in_frame:
                self._start(self._decisions(lane))
        try:
            self._play(self._start(self._frames()))
            self._air.catch_up()
        except SchedulerError as error:
            failure = self._placed(error)
            with contextlib.suppress(PluginError):
                self._air.catch_up()
            recorder.close()
            raise failure from error.__cause__
        recorder.close()

    def _frames(self) -> Process:
        """In each block: see the network, let the schedulers decide, send pilots and data."""
        deciding = [lane for lane in self._lanes if lane.contender.decides_in_frame]
        for block, tick in enumerate(islice(self._every(0), self._blueprint.n_blocks)):
            yield At(self._env, tick, Turn.FRAME)
            snapshot = self._network.snapshot()
            for lane in deciding:
                lane.next_decision = lane.decider.decide(snapshot, block, tick / TICKS_PER_S)
            self._air.transmit(snapshot)

    def _arrivals(self) -> Process:
        for visit in visits(self._blueprint, self._streams):
            if visit.arrives > self._env.now:
                yield At(self._env, visit.arrives, Turn.PRESENCE)
            self._network.admit(visit)
            if visit.leaves is not None:
                self._start(self._departure(visit.ue, visit.leaves))

    def _departure(self, ue: int, tick: int) -> Process:
        yield At(self._env, tick, Turn.PRESENCE)
        self._network.release(ue)

    def _updates(self) -> Process:
        for tick in self._every(self._blueprint.settings.propagation.update_interval_s):
            yield At(self._env, tick, Turn.UPDATE)
            self._network.update(tick)
            ue_ids, positions, gains, *_ = self._network.snapshot()
            self._recorder.update(tick / TICKS_PER_S, ue_ids, positions, gains)

    def _decisions(self, lane: Lane) -> Process:
        """A scheduler with a period or a latency decides on the gains of that moment.

        Its first decision is in force at once, as if the network had been there before the drop.
        """
        period_s, latency_s = lane.contender.period_s, lane.contender.latency_s
        for tick, effect in zip(
            self._every(period_s), self._every(period_s, latency_s), strict=True
        ):
            yield At(self._env, tick, Turn.DECISION)
            snapshot, block = self._network.snapshot(), self._air.next_block
            decision = lane.decider.decide(snapshot, block, tick / TICKS_PER_S)
            if decision:
                self._start(self._delay(lane, decision, effect if tick else 0))

    def _delay(self, lane: Lane, decision: Decision, tick: int) -> Process:
        yield At(self._env, tick, Turn.EFFECT)
        lane.next_decision = decision

    def _lane(self, contender: Contender) -> Lane:
        def last_rates() -> Floats:
            self._air.catch_up()
            return lane.last_rates(self._network.snapshot().ue_ids)

        rrh_positions = self._network.rrh_positions
        decider = Decider(contender, self._blueprint, self._streams, rrh_positions, last_rates)
        lane = Lane(contender, decider, self._blueprint.settings.radio, self._recorder)
        return lane

    def _start(self, process: Process) -> simpy.Process:
        def guarded() -> Process:
            try:
                yield from process
            except Exception as error:
                raise _Stopped(error) from None

        return self._env.process(guarded())

    def _play(self, until: simpy.Event) -> None:
        try:
            self._env.run(until)
            return
        except _Stopped as stopped:
            error = stopped.args[0]
        raise error

    def _placed(self, error: SchedulerError) -> SchedulerError:
        """A scheduler's failure names its block already."""
        if not isinstance(error, PluginError):
            return error
        block = min(self._air.next_block, self._blueprint.n_blocks - 1)
        who, cause, where = error.args
        return PluginError(
            who, cause, f"{where or f' in block {block}'} of drop {self._streams.drop}"
        )

    def _every(self, interval_s: float, delay_s: float = 0.0) -> Iterator[int]:
        """The ticks of something that recurs, at most once a block. The last frame ends it all."""
        interval_s = max(interval_s, self._blueprint.settings.radio.block_duration_s)
        return every(exact(interval_s), exact(delay_s))
