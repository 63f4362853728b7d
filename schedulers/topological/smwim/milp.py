"""The paper's linearised program (section V-B), for one pilot or for all at once (section V-A)."""

import numpy as np

from schedulers.topological.smwim.problem import Answer, Round
from schedulers.topological.smwim.program import Program, TooLarge


def milp(problem: Round, deadline: float) -> Answer:
    """One round: the joint program with a single pilot."""
    chosen, proven, bound = joint_milp(problem, 1, deadline)
    return Answer(chosen[:, 0], proven, bound)


def joint_milp(problem: Round, n_pilots: int, deadline: float) -> Answer:
    """The (K, T) pilots that maximise the sum of w_mk z_mkt, with z_mkt <= x_kt and <= y_mt.

    One pilot has the paper's z_mkt >= x_kt + y_mt - 1. Several have sum over t of z_mkt <= 1 in
    its place, so that a link counts once however many pilots cover it.
    """
    program = Program(problem, deadline)
    objective = []
    try:
        matchings = [program.add_matching() for _ in range(n_pilots)]
        for m, k in np.argwhere(program.weights):
            uses = []
            for x, y in matchings:
                z = program.variable()
                program.at_most([(z, 1), (x[k], -1)])
                program.at_most([(z, 1), (y[m], -1)])
                if n_pilots == 1:
                    program.at_most([(x[k], 1), (y[m], 1), (z, -1)], 1)
                uses.append(z)
            if n_pilots > 1:
                program.at_most([(z, 1) for z in uses], 1)
            objective += [(z, program.weights[m, k]) for z in uses]
    except TooLarge:
        return Answer(np.zeros((problem.weights.shape[1], n_pilots), bool))
    program.maximise(objective)
    proven, bound = program.solve()
    return Answer(np.column_stack([program.read(x) for x, _ in matchings]), proven, bound)
