import itertools
import math
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import schedulers
from schedulers import topology
from schedulers.topological.smwim import exact, program
from schedulers.topological.smwim.benders import benders
from schedulers.topological.smwim.milp import milp
from schedulers.topological.smwim.problem import Round
from schedulers.topological.smwim.search import search
from simulator import InputError
from tests.schedulers.topologies import assign, networks, shares
from tests.support import random_gains, reference

PROVING = ["exact", "milp", "benders"]
SOLVERS = ["search", *PROVING]
JOINT = {"solver": "milp", "joint": True}


def smwim(gains, budget, **options):
    return assign("smwim", gains, budget, **{"time_limit_s": 600, **options})


def estimated(links, kappa, chosen):
    """(M, K) the links of `chosen` at the RRHs that hear at most kappa of them."""
    heard = links & np.array(chosen, bool)
    return np.array([row & (row.sum() <= kappa) for row in heard])


def worth(problem, chosen):
    return (problem.weights * estimated(problem.links, problem.kappa, chosen)).sum()


def brute_force(weights, links, kappa, n_pilots=1):
    sets = itertools.product([False, True], repeat=links.shape[1])
    covers = [estimated(links, kappa, chosen) for chosen in sets]
    choices = itertools.combinations_with_replacement(covers, n_pilots)
    return max((weights * np.any(choice, axis=0)).sum() for choice in choices)


def first_round(gains, connectivity, kappa=2):
    links = topology.graph(gains, connectivity)
    return Round(gains * links / gains.max(), links, kappa)


@st.composite
def rounds(draw):
    """Some links are covered already. Raised to a small power, many gains compete."""
    gains = draw(networks) ** draw(st.sampled_from([0, 0.1, 1]))
    problem = first_round(gains, draw(shares), draw(st.sampled_from([1, 2, 3, 6])))
    covered = np.random.default_rng(draw(st.integers(0, 99))).random(gains.shape) < 0.3
    covered.flat[problem.weights.argmax()] = False
    return problem._replace(weights=problem.weights * ~covered)


@pytest.fixture
def ticking_clock(monkeypatch):
    """Each look at the clock takes a millisecond, whatever the machine."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_chain_worked_by_hand(solver):
    # UEs 0 and 2 meet at no RRH and cover 15. UE 1 covers the other 6.
    gains = [[9, 1, 0], [0, 5, 2], [0, 0, 4]]
    answer = smwim(gains, 5, connectivity=1, kappa=1, solver=solver)
    assert answer.pilots.tolist() == [[1, 0], [0, 1], [1, 0]]
    assert answer.info["objective"] == 21


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_ue_gets_another_pilot_for_a_link_left_over(solver):
    # Together they cover 17 but jam RRH 1, which then needs each alone.
    options = {"connectivity": 1, "kappa": 1, "solver": solver, "serve": "matched"}
    gains = [[9, 0], [3, 2], [0, 8]]
    assert smwim(gains, 5, **options).pilots.tolist() == [[1, 1, 0], [1, 0, 1]]
    assert smwim(gains, 2, **options).serving.tolist() == [[1, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize("solver", PROVING)
@pytest.mark.parametrize("case", range(6))
def test_every_reference_optimum_is_reached_and_proven(solver, case):
    known = {key: values[case] for key, values in reference("smwim_first_round").items()}
    options = {"connectivity": known["connectivity"], "kappa": int(known["kappa"])}
    info = smwim(known["gains"], 1, solver=solver, **options).info
    assert info["objective"] == pytest.approx(known["objective"], rel=1e-9, abs=0)
    assert (info["proven"], info["gap"], info["late_rounds"]) == (True, 0, 0)


@pytest.mark.parametrize("solve", [milp, benders])
@given(problem=rounds())
def test_the_programs_agree_with_brute_force(solve, problem):
    answer = solve(problem, math.inf)
    assert answer.proven
    assert worth(problem, answer.chosen) == pytest.approx(brute_force(*problem), rel=1e-7)


@settings(max_examples=100)
@given(rounds())
def test_branch_and_bound_from_nothing_agrees_with_brute_force(problem):
    answer = exact.branch_and_bound(problem, np.zeros(problem.links.shape[1], bool), math.inf)
    assert answer.proven
    assert worth(problem, answer.chosen) == pytest.approx(brute_force(*problem), rel=1e-9)


@settings(max_examples=100)
@given(rounds(), st.integers(1, 8))
def test_no_add_drop_or_swap_improves_what_the_search_returns(problem, starts):
    chosen = search(problem, starts)
    single = np.eye(len(chosen), dtype=bool)
    swaps = [a | b for a in single[chosen] for b in single[~chosen]]
    best_neighbour = max(worth(problem, chosen ^ move) for move in [*single, *swaps])
    assert best_neighbour <= worth(problem, chosen) * (1 + 1e-9)


@pytest.mark.parametrize("connectivity", [0.75, 0.3])
def test_the_search_averages_99_percent_of_the_optimum(connectivity):
    def objective(seed, solver):
        gains = random_gains(100, 40, seed)
        return smwim(gains, 1, connectivity=connectivity, solver=solver).info["objective"]

    parts = [objective(seed, "search") / objective(seed, "exact") for seed in range(20)]
    assert np.mean(parts) >= 0.99
    assert max(parts) <= 1 + 1e-12


@given(networks, shares, st.integers(1, 3))
def test_each_round_is_optimal_and_every_sender_covers_a_link(gains, connectivity, kappa):
    answer = smwim(gains, 3, connectivity=connectivity, kappa=kappa, solver="exact")
    links = topology.graph(gains, connectivity)
    left = gains * links
    for chosen in answer.pilots.T:
        covered = left * estimated(links, kappa, chosen)
        assert covered.sum() == pytest.approx(brute_force(left, links, kappa), rel=1e-9, abs=0)
        assert np.array_equal(covered.any(axis=0), chosen)
        left = left - covered
    assert answer.n_pilots == 3 or not left.any()
    assert answer.info["objective"] == pytest.approx((gains * links - left).sum(), 1e-9, 0)


def test_the_joint_program_avoids_the_greedy_first_round():
    # In turn: UEs 0 and 1 together (16), then one alone (5). Jointly: one each (26).
    gains = [[8, 0], [5, 5], [0, 8]]
    options = {"connectivity": 1, "kappa": 1}
    assert smwim(gains, 2, solver="exact", **options).info["objective"] == 21
    assert smwim(gains, 2, **JOINT, **options).info["objective"] == 26


@given(st.integers(0, 999), shares, st.integers(1, 2), st.integers(1, 3))
def test_joint_agrees_with_brute_force_and_is_never_below_sequential(seed, share, kappa, budget):
    gains = random_gains(6, 4, seed) ** 0.2
    options = {"connectivity": share, "kappa": kappa}
    info = smwim(gains, budget, **JOINT, **options).info
    links = topology.graph(gains, share)
    assert info["proven"]
    assert info["objective"] == pytest.approx(brute_force(gains, links, kappa, budget), rel=1e-7)
    sequential = smwim(gains, budget, solver="exact", **options).info["objective"]
    assert info["objective"] >= sequential * (1 - 1e-12)


def test_joint_needs_the_milp_solver():
    with pytest.raises(InputError, match='needs solver = "milp"'):
        schedulers.create("smwim", joint=True)


def test_the_search_never_reads_the_clock(monkeypatch):
    gains = random_gains(20, 10)
    expected = smwim(gains, 4)
    monkeypatch.delattr(time, "monotonic")
    assert smwim(gains, 4, time_limit_s=1e-9).same_as(expected)


@pytest.mark.usefixtures("ticking_clock")
def test_interrupted_branch_and_bound_brackets_the_optimum(monkeypatch):
    monkeypatch.setattr(exact, "WORK_PER_SLICE", 12)
    problem = first_round(random_gains(12, 10, seed=2) ** 0.1, 0.4)
    optimum = brute_force(*problem)
    for limit_s in (0, 0.003, 0.01, 0.03):
        answer = exact.branch_and_bound(problem, np.zeros(10, bool), time.monotonic() + limit_s)
        assert not answer.proven
        assert worth(problem, answer.chosen) <= optimum + 1e-12
        assert answer.bound >= optimum - 1e-12


@pytest.mark.usefixtures("ticking_clock")
@pytest.mark.parametrize("options", [*({"solver": solver} for solver in PROVING), JOINT])
def test_a_network_too_large_ends_at_the_limit_with_a_valid_answer(options):
    answer = smwim(random_gains(300, 120) ** 0.1, 6, connectivity=0.1, time_limit_s=0.02, **options)
    assert time.monotonic() < 0.05
    assert answer.n_pilots == 6
    assert not answer.info["proven"]
    assert answer.info["late_rounds"] >= 5
    assert 0 < answer.info["gap"] < 1


@pytest.mark.parametrize("solver", ["milp", "benders"])
@pytest.mark.parametrize("limit_s", [1e-9, 0.2])
def test_highs_out_of_time_is_no_proof_and_its_gap_holds_the_optimum(solver, limit_s, monkeypatch):
    def call_with_little_time(self, lp, **options):
        lp.solverModel.setOptionValue("time_limit", limit_s)
        lp.solverModel.run()

    monkeypatch.setattr(program._Highs, "callSolver", call_with_little_time)
    gains = random_gains(100, 40) ** 0.1
    optimum = smwim(gains, 1, solver="exact").info["objective"]
    info = smwim(gains, 1, solver=solver).info
    assert not info["proven"]
    assert 0 < info["objective"] <= optimum * (1 + 1e-12)
    assert info["objective"] / (1 - info["gap"]) >= optimum


@pytest.mark.parametrize("solver", ["milp", "benders"])
def test_a_program_past_the_size_limit_is_not_built(solver, monkeypatch):
    monkeypatch.setattr(program, "MAX_TERMS", 50)
    info = smwim(random_gains(20, 10), 2, solver=solver).info
    assert (info["proven"], info["late_rounds"]) == (False, 2)
