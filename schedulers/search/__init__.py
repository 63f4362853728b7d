"""Our own schedulers, which search pilots, links and power together."""

from schedulers.search import fair_search, joint_search

__all__ = ["fair_search", "joint_search"]
