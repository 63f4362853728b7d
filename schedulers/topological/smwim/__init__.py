"""Sequential maximum weight induced matching (Algorithm 2), with four solvers for its round."""

from schedulers.topological.smwim.scheduler import Smwim

__all__ = ["Smwim"]
