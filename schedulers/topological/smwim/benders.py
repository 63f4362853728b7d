"""A round by Benders' decomposition (section V-B): a master over x and y, and a cut per RRH.

Given x and y, the subproblem's value at RRH m is the sum over k of w_mk min(x_k, y_m). Its dual
has a closed form: all of w_mk goes on x_k where y_m = 1, and on y_m where y_m = 0. The cuts are

    L_m <= sum over k of w_mk x_k        and        L_m <= y_m sum over k of w_mk
"""

import contextlib

import numpy as np

from schedulers.topological.smwim.problem import Answer, Round
from schedulers.topological.smwim.program import Program, TooLarge


def benders(problem: Round, deadline: float) -> Answer:
    """Maximise the sum of L_m, adding cuts until the master's bound meets the best set's value."""
    program = Program(problem, deadline)
    weights, totals = program.weights, program.weights.sum(axis=1)
    best, bound = np.zeros(weights.shape[1], bool), np.inf
    with contextlib.suppress(TooLarge):
        x, y = program.add_matching()
        # L_m is held as a part of the RRH's total, so that a weak RRH's cuts aren't rounded away.
        part = {m: program.variable() for m in np.flatnonzero(totals).tolist()}
        program.maximise((part[m], totals[m]) for m in part)
        cuts: set[tuple[int, bool]] = set()
        while True:
            solved, master_bound = program.solve()
            bound = min(bound, master_bound)
            best = max(best, program.read(x), key=problem.value)
            if not solved:
                break
            active = program.read(y)
            new_cuts = {(m, bool(active[m])) for m in part} - cuts
            if not new_cuts or bound <= problem.value(best) * (1 + 1e-9):
                return Answer(best, True, bound)
            for m, on in sorted(new_cuts):
                on_x = [(x[k], -weights[m, k] / totals[m]) for k in np.flatnonzero(weights[m])]
                program.at_most([(part[m], 1), *(on_x if on else [(y[m], -1)])])
            cuts |= new_cuts
    return Answer(best, False, bound)
