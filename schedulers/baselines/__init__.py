"""The field's standard pilot assignments."""

from schedulers.baselines import (
    cell_free_greedy,
    hungarian,
    scalable,
    semi_random,
    small_cells,
    user_group,
)

__all__ = ["cell_free_greedy", "hungarian", "scalable", "semi_random", "small_cells", "user_group"]
