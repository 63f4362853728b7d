"""What the network consumes, for its energy efficiency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

from analysis.reading.folder import RunError
from analysis.statistics.resampling import Floats


@dataclass(frozen=True)
class EnergyModel:
    """Round figures of our choosing. An RRH that serves nobody consumes nothing."""

    rrh_efficiency: float = 0.4
    """Of the amplifiers: the radiated power over that which they draw."""
    ue_efficiency: float = 0.3
    rrh_w: float = 0.8
    """For each active RRH, its fronthaul included."""
    antenna_w: float = 0.2
    link_w: float = 0.01
    """For each serving link: its processing, and its load on the fronthaul."""
    ue_w: float = 0.1

    @classmethod
    def of(cls, keys: Mapping[str, float] | None) -> "EnergyModel":
        names = [each.name for each in fields(cls)]
        for key, value in (keys or {}).items():
            if key not in names:
                raise RunError(f"The energy model has no key '{key}', only {', '.join(names)}.")
            is_part = key.endswith("efficiency")
            number = isinstance(value, int | float)
            if not number or not (0 < value <= 1 if is_part else 0 <= value < math.inf):
                wanted = "above 0 and at most 1" if is_part else "in watts, 0 or above"
                raise RunError(f"The energy model's {key} = {value!r} should be a number {wanted}.")
        return cls(**keys or {})

    def consumed_w(self, drops: Mapping[str, Floats]) -> Floats:
        return (
            drops["rrh_power_w"] / self.rrh_efficiency
            + drops["ue_power_w"] / self.ue_efficiency
            + drops["active_rrhs"] * self.rrh_w
            + drops["active_antennas"] * self.antenna_w
            + drops["serving_links"] * self.link_w
            + drops["n_ues"] * self.ue_w
        )

    def __str__(self) -> str:
        return ", ".join(f"{key} = {value:g}" for key, value in vars(self).items())
