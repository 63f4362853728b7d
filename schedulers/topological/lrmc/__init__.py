"""Low-rank matrix completion (Algorithm 1): the fewest pilots for a given estimation pattern."""

from schedulers.topological.lrmc.scheduler import Lrmc

__all__ = ["Lrmc"]
