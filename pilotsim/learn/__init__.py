"""Learning on the simulator: `gymnasium.make("pilotsim.learn:Pilots-v0", scenario=...)`."""

try:
    import gymnasium
except ImportError:
    raise ImportError(
        'pilotsim.learn needs Gymnasium. In a clone of pilotsim: pip install ".[learn]"'
    ) from None

from pilotsim.learn.environment import PilotsEnv
from pilotsim.learn.policy import PolicyScheduler, as_scheduler
from pilotsim.learn.rewards import Period

__all__ = ["Period", "PilotsEnv", "PolicyScheduler", "as_scheduler"]

gymnasium.register("Pilots-v0", "pilotsim.learn:PilotsEnv")
