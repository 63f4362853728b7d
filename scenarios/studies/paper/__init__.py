"""The evaluation of Yu, Yi and Caire, "Topological Pilot Assignment in Large-Scale Distributed
MIMO Networks": its figures redrawn, and its claims tested."""
