"""One drop of a 3GPP model: which links have a line of sight, and what follows from that."""

import math

import numpy as np

from simulator.arrays import Bools, Floats, Ints, Positions
from simulator.mobility.region import Region
from simulator.propagation.path_loss import Geometry
from simulator.propagation.settings import Propagation
from simulator.propagation.shadowing import Shadowing, beyond
from simulator.propagation.three_gpp import ThreeGpp
from simulator.streams import Streams


class Sight:
    """The state, each state's shadowing and the Rice factor are all fields over the plane.

    Each has its own stream, so that no key changes the draws of another.
    """

    def __init__(
        self,
        model: ThreeGpp,
        settings: Propagation,
        rrh_positions: Positions,
        region: Region,
        streams: Streams,
    ) -> None:
        self._model, self._settings = model, settings

        def field(purpose: str, distance_m: float, is_shadowing: bool = False) -> Shadowing:
            halving_m = distance_m * math.log(2)
            if settings.decorrelation_m == 0 or (is_shadowing and settings.decorrelation_m):
                halving_m = settings.decorrelation_m
            form = settings.shadowing if is_shadowing else "per-rrh"
            own = settings.model_copy(update={"decorrelation_m": halving_m, "shadowing": form})
            return Shadowing(own, rrh_positions, region, streams, purpose)

        self._state = field("line of sight", model.sight_distance_m)
        self._clear = field("clear shadowing", model.clear_shadowing.distance_m, True)
        self._blocked = field("blocked shadowing", model.blocked_shadowing.distance_m, True)
        self._rice = field("rice factor", model.rice.distance_m) if settings.rician else None

    def links(self, ue_ids: Ints, geometry: Geometry) -> tuple[Floats, Floats | None]:
        """(M, K) gains in dB, and with `rician` the linear Rice factors."""
        model, settings, places = self._model, self._settings, geometry.ue_positions
        in_sight = self._in_sight(ue_ids, geometry)
        clear = self._clear.at(ue_ids, places)
        unit = np.where(in_sight, clear, self._blocked.at(ue_ids, places))
        own_db = model.clear_shadowing.deviation_db, model.blocked_shadowing.deviation_db
        deviation_db = settings.shadowing_db
        shadowing_db = unit * (
            np.where(in_sight, *own_db) if deviation_db is None else deviation_db
        )
        gain_db = model.gain_db(geometry, in_sight) + beyond(shadowing_db, geometry, settings)
        if self._rice is None:
            return gain_db, None
        tie = model.rice_with_shadowing
        unit = tie * clear + math.sqrt(1 - tie**2) * self._rice.at(ue_ids, places)
        rice_db = model.rice_mean_db + model.rice.deviation_db * unit
        return gain_db, in_sight * 10 ** (rice_db / 10)

    def _in_sight(self, ue_ids: Ints, geometry: Geometry) -> Bools:
        if self._settings.line_of_sight != "random":
            return np.full(geometry.distance_m.shape, self._settings.line_of_sight == "always")
        from scipy.special import ndtr

        uniform = ndtr(self._state.at(ue_ids, geometry.ue_positions))
        return uniform <= self._model.sight_chance(geometry)
