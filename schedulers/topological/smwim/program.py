"""What `milp` and `benders` share: an induced matching in PuLP, solved by HiGHS to a deadline.

Status and bound are read from HiGHS itself. PuLP 3 calls a solve that ran out of time optimal, and
PuLP 4 reports in another way.
"""

import time
from collections.abc import Iterable, Sequence
from typing import Any

import highspy
import numpy as np
import pulp

from schedulers.topological.smwim.problem import Round
from simulator.arrays import Bools

MAX_TERMS = 500_000
"""A larger program takes gigabytes, and HiGHS no longer keeps to its time limit."""
BUILD_SHARE = 1 / 3
"""Of the time left. Handing a program to HiGHS takes about as long again, and can't be stopped."""

Terms = Iterable[tuple[Any, float]]
"""Pairs of a variable and its coefficient."""


class TooLarge(Exception):
    """The program can't be built within its time or size."""


class _Highs(pulp.HiGHS):
    """Gives HiGHS the time that is left once it has received the program."""

    def __init__(self, deadline: float) -> None:
        super().__init__(msg=False, threads=1, gapRel=0, gapAbs=0, mip_feasibility_tolerance=1e-8)
        self.deadline = deadline

    def callSolver(self, lp: Any, **options: Any) -> None:
        lp.solverModel.setOptionValue("time_limit", max(self.deadline - time.monotonic(), 0.0))
        # HiGHS keeps one pool of threads, and refuses to run if someone made it of another size.
        highspy.Highs.resetGlobalScheduler(True)
        super().callSolver(lp, **options)


class Program:
    """A maximisation over binary x (UEs that send) and y (RRHs that estimate).

    `weights` are the round's, scaled again so that the largest is 1.
    """

    def __init__(self, problem: Round, deadline: float) -> None:
        self.problem = problem
        self.scale = float(problem.weights.max())
        self.weights = problem.weights / self.scale
        self._deadline = deadline
        self._lp = pulp.LpProblem("smwim", pulp.LpMinimize)
        self._variables = self._terms = 0
        self._start_building()

    def _start_building(self) -> None:
        now = time.monotonic()
        self._built_by = now + BUILD_SHARE * (self._deadline - now)

    def variable(self, upper: float = 1.0, kind: Any = pulp.LpContinuous) -> Any:
        self._variables += 1
        return self._lp.add_variable(f"v{self._variables:07}", 0, upper, kind)

    def at_most(self, terms: Terms, limit: float = 0) -> None:
        """Add the constraint sum of terms <= limit."""
        pairs = list(terms)
        self._terms += len(pairs)
        if self._terms > MAX_TERMS or time.monotonic() > self._built_by:
            raise TooLarge
        self._lp += pulp.lpSum(float(factor) * variable for variable, factor in pairs) <= limit

    def maximise(self, terms: Terms) -> None:
        self._lp.setObjective(pulp.lpSum(-float(factor) * variable for variable, factor in terms))

    def add_matching(self) -> tuple[list[Any], list[Any]]:
        """New x (K) and y (M) for one pilot, under the paper's constraints:

        x_k <= sum of y_m, and y_m <= sum of x_k, over the links not yet covered
        sum of x_k over the links of G <= kappa y_m + K (1 - y_m)
        """
        n_rrhs, n_ues = self.weights.shape
        x = [self.variable(kind=pulp.LpInteger) for _ in range(n_ues)]
        y = [self.variable(kind=pulp.LpInteger) for _ in range(n_rrhs)]
        for k in range(n_ues):
            self.at_most([(x[k], 1), *((y[m], -1) for m in np.flatnonzero(self.weights[:, k]))])
        for m in range(n_rrhs):
            self.at_most([(y[m], 1), *((x[k], -1) for k in np.flatnonzero(self.weights[m]))])
            heard = np.flatnonzero(self.problem.links[m])
            if len(heard) > self.problem.kappa:
                self.at_most(
                    [(y[m], n_ues - self.problem.kappa), *((x[k], 1) for k in heard)], n_ues
                )
        return x, y

    def solve(self) -> tuple[bool, float]:
        """Whether the optimum was proven, and a bound on it in the round's units."""
        self._lp.solve(_Highs(self._deadline))
        self._start_building()
        highs: Any = self._lp.solverModel
        status = highs.getModelStatus()
        proven = status == highspy.HighsModelStatus.kOptimal
        if not proven and status != highspy.HighsModelStatus.kTimeLimit:
            raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        info = highs.getInfo()
        # Stopped before its first relaxation, HiGHS leaves a bound of zero.
        known = info.valid and info.mip_dual_bound < 0
        return proven, -info.mip_dual_bound * self.scale if known else np.inf

    def read(self, variables: Sequence[Any]) -> Bools:
        """Binary variables in the last solution; all false if there is none."""
        highs: Any = self._lp.solverModel
        found = highs.getSolution().value_valid
        return np.array([found and variable.varValue > 0.5 for variable in variables], bool)
