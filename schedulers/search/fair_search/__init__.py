"""Fair search: a local search on pilots and serving links together.

scheduler   the options, and what is carried from one solve to the next
draft        where a search starts
search      one solve: descents at several numbers of pilots
kernels     the objective and the moves, compiled by numba
"""

from schedulers.search.fair_search.scheduler import FairSearch

__all__ = ["FairSearch"]
