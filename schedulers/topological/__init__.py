"""The methods of Yu, Yi and Caire. What they share is `schedulers.topology`."""

from schedulers.topological import coded_multicast, coloring, lrmc, smwim, tpa_greedy

__all__ = ["coded_multicast", "coloring", "lrmc", "smwim", "tpa_greedy"]
