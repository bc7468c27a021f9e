"""ASO as a solver: every heuristic at every kind of size. What all solvers share is in test_solvers.py."""

import numpy as np
import pytest
from audit import assert_promise, toy

from svmlit import SVC
from svmlit.solvers import ASO
from svmlit.solvers.aso._heuristics import H1, H2, H3, bound_status, choose_by_slope, empty_lists, rank

HEURISTICS = ["h1", "h2", "h3", "second-order"]


@pytest.mark.parametrize("size", range(2, 8))
def test_a4a_gives_the_objective_of_the_thesis(workload, size):
    data = workload("a4a")
    assert round(SVC(C=1, gamma=1, solver=ASO(size, "h3")).fit(data.X, data.y).dual_objective_[0], 2) == 1500.58


@pytest.mark.parametrize("anti_zigzag", [False, True])
@pytest.mark.parametrize("size", [2, 3, 4, 7, 20, 64])
@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_every_heuristic_converges(heuristic, size, anti_zigzag):
    X, y = toy(300, 2)
    X[-30:] = X[:30]
    for options in {"C": 10, "tol": 1e-8}, {"kernel": "linear"}, {"kernel": "sigmoid", "gamma": 2, "coef0": -1}:
        assert_promise(SVC(solver=ASO(size, heuristic, anti_zigzag=anti_zigzag), **options).fit(X, y), X, y)


@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_more_variables_than_rows_and_more_than_the_cache_holds(heuristic):
    for X, y in toy(2), toy(5), toy(700, 20):
        assert_promise(SVC(solver=ASO(64, heuristic), cache_size=0.01).fit(X, y), X, y)


def test_resting_variables_are_passed_over_but_still_count_in_the_violation():
    lists, chosen = empty_lists(4), np.zeros(2, np.intp)
    assert rank(np.arange(8.0), np.ones(8, np.uint8), np.array([7, 0]), lists) == (7, 0)
    assert chosen[: choose_by_slope(H2, 2, lists, chosen)].tolist() == [6, 1]
    plain, resting = (SVC(C=100, solver=ASO(anti_zigzag=flag)).fit(*toy(300)).n_iter_ for flag in (False, True))
    assert plain != resting


@pytest.mark.parametrize("size", range(2, 10))
def test_the_rules_by_their_definitions(size):
    rng, matched = np.random.default_rng(size), 0
    for _ in range(100):
        gradient, beta = rng.standard_normal(80), rng.choice([0, 0.5, 1], 80)
        level = (gradient[beta < 1].max() + gradient[beta > 0].min()) / 2
        first, free = np.where(beta == 0.5, gradient > level, beta == 0), beta == 0.5
        order = np.argsort(np.where(first, level - gradient, gradient - level))
        groups, half = (order[first[order]], order[~first[order]]), size // 2
        expected = {H1: order[:size], H2: [*groups[0][:half], *groups[1][: size - half]]}
        for leading, following in groups[::-1], groups:  # the second, which has priority, overwrites the first
            wanted = free[leading[:half]].sum() + 2 * (size % 2)
            loose, bound = following[free[following]], following[~free[following]]
            if wanted <= min(len(loose), size - half):
                expected[H3] = [*leading[:half], *loose[:wanted], *bound[: size - half - wanted]]
        lists, chosen, matched = empty_lists(size), np.zeros(size, np.intp), matched + (H3 in expected)
        rank(gradient, bound_status(beta, np.zeros(80), np.ones(80)), chosen[:0], lists)
        for rule, members in expected.items():
            assert sorted(chosen[: choose_by_slope(rule, size, lists, chosen)]) == sorted(members)
    assert matched > 50


@pytest.mark.parametrize("options", [{"size": 1}, {"size": 65}, {"heuristic": "h4"}, {"anti_zigzag": 2}], ids=str)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        SVC(solver=ASO(**options)).fit(*toy())
