"""Rules that choose the active UEs. They compose with every scheduler."""

from schedulers.selection import turns, weighted

__all__ = ["turns", "weighted"]
