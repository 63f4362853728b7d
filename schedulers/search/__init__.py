"""Our own schedulers, which search pilots and links together."""

from schedulers.search import fair_search

__all__ = ["fair_search"]
