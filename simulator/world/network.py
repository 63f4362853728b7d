"""The network of a drop: who is where, and the gains that follow from it."""

import itertools

import numpy as np

from simulator.arrays import Complexes, Gains, Ints, Positions, frozen, returned
from simulator.clock import TICKS_PER_S, exact
from simulator.link.channel import Channel
from simulator.propagation.path_loss import PATH_LOSS, Geometry
from simulator.propagation.scattering import local_scattering
from simulator.propagation.shadowing import Shadowing
from simulator.streams import Streams
from simulator.world.blueprint import Blueprint, require_size
from simulator.world.population import Visit, heights, place, visits
from simulator.world.snapshot import Snapshot


class Network:
    """UEs are located at each update and when they arrive. Gains are computed when first read."""

    def __init__(self, blueprint: Blueprint, streams: Streams) -> None:
        self._blueprint = blueprint
        settings, inputs = blueprint.settings, blueprint.inputs
        count = settings.rrhs.count
        if inputs.sites:
            positions = inputs.sites.positions.copy()
        elif inputs.gains:
            positions = np.full((count, 2), np.nan)
        else:
            rng = streams.rng("rrh placement")
            positions = place(blueprint.model("rrhs"), count, blueprint.region, rng)
        self.rrh_positions = frozen(positions)
        self._rrh_heights = frozen(heights(inputs.sites, count, settings.rrhs.height_m)[:, None])
        self._path_loss = blueprint.model("propagation")
        self._shadowing = None
        if settings.propagation.shadowing_db:
            self._shadowing = Shadowing(settings.propagation, positions, blueprint.region, streams)

        self._layer = streams.drop if inputs.gains and inputs.gains.over == "drops" else 0
        self._present: dict[int, Visit] = {}
        self._motion: dict[int, tuple[float, float, float]] = {}
        self._snapshot: Snapshot | None = None
        self._stale = True

    @classmethod
    def at_start(cls, blueprint: Blueprint, drop: int = 0) -> "Network":
        """A drop at time 0, outside a world."""
        streams = Streams(blueprint.settings.seed, drop)
        network = cls(blueprint, streams)
        for visit in itertools.takewhile(lambda each: not each.arrives, visits(blueprint, streams)):
            network.admit(visit)
        return network

    def admit(self, visit: Visit) -> None:
        self._present[visit.ue] = visit
        self._motion[visit.ue] = visit.at(visit.arrives)
        self._stale = True
        settings = self._blueprint.settings
        require_size(settings, len(self._present), settings.radio)

    def release(self, ue: int) -> None:
        del self._present[ue], self._motion[ue]
        self._stale = True

    def update(self, tick: int) -> None:
        motion = {ue: visit.at(tick) for ue, visit in self._present.items()}
        self._stale |= motion != self._motion
        self._motion = motion
        stack = self._blueprint.inputs.gains
        if stack and stack.over == "time":
            interval = exact(self._blueprint.settings.propagation.update_interval_s) * TICKS_PER_S
            self._layer = min((tick + 1) // interval, len(stack.gains) - 1)  # tick is rounded
            self._stale = True

    def snapshot(self) -> Snapshot:
        if self._stale or self._snapshot is None:
            self._snapshot, self._stale = self._measure(), False
        return self._snapshot

    def _measure(self) -> Snapshot:
        blueprint, order = self._blueprint, sorted(self._present)
        ue_ids = frozen(np.array(order, dtype=np.int64))
        motion = np.array([self._motion[ue] for ue in order], dtype=float).reshape(-1, 3)
        positions = motion[:, :2].copy()
        if blueprint.inputs.gains and not blueprint.inputs.users:
            positions[:] = np.nan
        else:
            positions = blueprint.region.wrapped(positions)
        geometry = self._geometry(frozen(positions), [self._present[ue].height_m for ue in order])
        gains = frozen(self._gains(ue_ids, geometry))
        channel = Channel(
            gains, blueprint.settings.radio, self._correlation(geometry), motion[:, 2]
        )
        return Snapshot(ue_ids, positions, gains, gains, channel)

    def _geometry(self, ue_positions: Positions, ue_heights: list[float]) -> Geometry:
        offsets = self._blueprint.region.offsets(self.rrh_positions, ue_positions)
        return Geometry(
            rrh_positions=self.rrh_positions,
            ue_positions=ue_positions,
            offsets_m=frozen(offsets),
            distance_m=frozen(np.sqrt(offsets[..., 0] ** 2 + offsets[..., 1] ** 2)),
            rrh_height_m=self._rrh_heights,
            ue_height_m=frozen(np.array(ue_heights, dtype=float)),
            carrier_hz=self._blueprint.settings.radio.carrier_hz,
        )

    def _gains(self, ue_ids: Ints, geometry: Geometry) -> Gains:
        if self._blueprint.inputs.gains:
            return np.array(self._blueprint.inputs.gains.gains[self._layer], dtype=float, order="C")
        blame = PATH_LOSS.blame(self._path_loss)
        with blame:
            given = self._path_loss.gain_db(geometry)
        gain_db = returned(given, geometry.distance_m.shape, blame, "gains in dB")
        if gain_db.max(initial=0) > 0:
            raise blame.invalid(f"gains in dB can't be above 0, as {gain_db.max():g} is")
        if self._shadowing:
            settings = self._blueprint.settings.propagation
            unit = self._shadowing.at(ue_ids, geometry.ue_positions)
            shadowed = geometry.distance_m >= settings.shadowing_beyond_m
            gain_db = gain_db + settings.shadowing_db * unit * shadowed
        return np.ascontiguousarray(10 ** (gain_db / 10))

    def _correlation(self, geometry: Geometry) -> Complexes | None:
        settings = self._blueprint.settings
        if settings.propagation.fading == "independent" or settings.radio.antennas == 1:
            return None
        return local_scattering(
            np.arctan2(geometry.offsets_m[..., 1], geometry.offsets_m[..., 0]),
            np.arctan2(geometry.rrh_height_m - geometry.ue_height_m, geometry.distance_m),
            settings.radio.antennas,
            settings.propagation.angular_spread_deg,
        )
