"""ASO as a solver: every heuristic at every kind of size. What all solvers share is in test_solvers.py."""

import pickle

import numpy as np
import pytest
from audit import assert_promise, assert_same_model, toy
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from svmlit import SVC, SVR, OneClassSVM, load_model, save_model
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


@pytest.mark.parametrize(("size", "pruning"), [(2, False), (3, False), (6, False), (4, True), (9, True)])
@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_the_tree_trains_a_model(heuristic, size, pruning):
    X, y = toy(120, 2)
    X[-12:] = X[:12]
    solver = ASO(size, heuristic, subproblem="tree", pruning=pruning, anti_zigzag=size == 3)
    for options in {"C": 10, "tol": 1e-9}, {"kernel": "linear"}, {"kernel": "sigmoid", "gamma": 2, "coef0": -1}:
        assert_promise(SVC(solver=solver, **options).fit(X, y), X, y)


@pytest.mark.parametrize(("size", "pruning"), [(8, False), (12, True)])
def test_the_largest_trees_in_every_formulation(size, pruning):
    for kind, (X, y) in (SVC, toy(2)), (SVC, toy(40)), (SVR, toy(15)), (OneClassSVM, toy(30)):
        assert_promise(kind(solver=ASO(size, subproblem="tree", pruning=pruning)).fit(X, y), X, y)


def test_a_fit_searches_the_tree_that_was_asked_for_and_pays_for_it(monkeypatch):
    """The three take steps alike, so only the nodes can exhaust a patience that suffices for releasing."""
    monkeypatch.setattr("svmlit.solvers._driver.patience", lambda _: 20_000)
    X, y = toy(400)
    for options in {}, {"subproblem": "tree"}:
        assert_promise(SVC(C=10, solver=ASO(8, **options)).fit(X, y), X, y)
    with pytest.warns(ConvergenceWarning):
        SVC(C=10, solver=ASO(8, subproblem="tree", pruning=False)).fit(X, y)


@pytest.mark.parametrize("form", ["pickle", "native"])
def test_a_stored_solver_without_the_options_of_the_tree_releases(form, tmp_path):
    X, y = toy()
    old, fresh = (SVC(solver=ASO(4, "h3")).fit(X, y) for _ in range(2))
    del old.solver.subproblem, old.solver.pruning
    save_model(old, tmp_path / "old.npz")
    stored = pickle.dumps(old) if form == "pickle" else (tmp_path / "old.npz").read_bytes()
    assert b"pruning" not in stored
    opened = pickle.loads(stored) if form == "pickle" else load_model(tmp_path / "old.npz")
    assert repr(opened) == repr(fresh) and opened.solver.get_params() == fresh.solver.get_params()
    assert_same_model(clone(opened).fit(X, y), fresh)
    assert_same_model(opened.fit(X, y), fresh)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 1}, "size"),
        ({"size": 65}, "size"),
        ({"heuristic": "h4"}, "heuristic"),
        ({"anti_zigzag": 2}, "anti_zigzag"),
        ({"subproblem": "bush"}, "subproblem"),
        ({"subproblem": "tree", "pruning": "no"}, "pruning"),
        ({"pruning": False}, 'needs subproblem="tree"'),
        ({"subproblem": "tree", "size": 13}, "size=13.*at most 12"),
        ({"subproblem": "tree", "size": 9, "pruning": False}, "size=9.*8 without"),
    ],
    ids=str,
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        SVC(solver=ASO(**options)).fit(*toy())


def test_the_tree_refuses_the_hard_margin():
    with pytest.raises(ValueError, match="C=inf"):
        SVC(C=np.inf, solver=ASO(subproblem="tree")).fit(*toy())
