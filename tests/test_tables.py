"""Standardised categories, an unscaled column beside text, many classes, and the quick checks of the input."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import scale

from svmlit import SVC, SVR, NuSVC, load_model, save_model
from svmlit.estimators import _inputs
from svmlit.kernels._points import Layout
from svmlit.theory._kernels import Kernel


def categories(rows, classes=2):
    """Two measurements and three one-hot categories of eight levels, all standardised."""
    rng, (X, y) = np.random.default_rng(1), toy(rows, 2, classes)
    return scale(np.hstack([X, *np.eye(8)[rng.integers(8, size=(3, rows))]])), y


@pytest.mark.parametrize(("classes", "dtype"), [(2, np.float64), (2, np.float32), (6, np.float64)])
def test_standardised_categories_are_sparse_rows_with_the_same_optimum(classes, dtype):
    X, y = categories(3600, classes)
    X = X.astype(dtype)
    model = SVC(gamma=0.04).fit(X, y)
    assert Layout.suited_to(X, Kernel("rbf")).sparse and not Layout.suited_to(X, Kernel("linear")).sparse
    assert_promise(model, X, y)
    assert_same_model(model, SVC(gamma=0.04, n_jobs=1).fit(sp.csr_array(X), y))


def test_support_vectors_around_their_medians_predict_any_rows():
    X, y = categories(2400)
    model, fresh = SVR(gamma=0.04, epsilon=0).fit(X, y), np.vstack([X[:50], X[:50] + 0.3, np.zeros((1, 26))])
    assert Layout.suited_to(model.support_vectors_, Kernel("rbf")).sparse
    expected = Kernel("rbf", 0.04)(fresh, model.support_vectors_) @ model.dual_coef_[0] + model.intercept_
    for rows in fresh, sp.csr_array(fresh):
        assert_allclose(model.predict(rows), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("size", [1e5, 1e12])
def test_text_beside_an_unscaled_column_keeps_its_digits(size):
    rng = np.random.default_rng(0)
    column = size * rng.integers(1, 4, (400, 1)) + rng.standard_normal((400, 1))
    X, y = sp.hstack([sp.random_array((400, 300), density=0.05, rng=rng), column], format="csr"), toy(400)[1]
    model, K = SVC(gamma=0.1, tol=1e-8).fit(X, y), Kernel("rbf", 0.1)(X.toarray(), X.toarray())
    assert_promise(model, X, y)
    expected = K[:, model.support_] @ model.dual_coef_.toarray()[0] + model.intercept_
    for rows in 1, 400:
        assert_allclose(model.decision_function(X[:rows]), expected[:rows], rtol=0, atol=1e-10)


def test_more_than_a_thousand_classes(tmp_path):
    X, y = np.random.default_rng(0).standard_normal((1010, 5)).repeat(2, axis=0), np.arange(2020) // 2
    X[::2] += 1e-3
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        theirs = svm.SVC(gamma=1).fit(X, y)
    save_model(SVC(gamma=1).fit(X, y), tmp_path / "model.npz")
    ours = load_model(tmp_path / "model.npz")
    assert_allclose(ours.intercept_, theirs.intercept_, atol=2e-3)
    assert_array_equal(ours.predict(X[::101]), y[::101])


def test_classes_that_memory_cannot_hold_are_refused(monkeypatch):
    monkeypatch.setattr(_inputs, "total_memory", lambda: 2**30)
    with pytest.raises(ValueError, match=r"2000 distinct labels in 20000 rows.*there are 1 GB of memory"):
        SVC().fit(np.zeros((20_000, 1)), np.arange(20_000) // 10)


def test_a_regression_target_that_would_fit_is_refused_unless_it_is_text():
    prices = np.random.default_rng(0).lognormal(6, 0.7, 20_000).round()
    with pytest.raises(ValueError, match=r"distinct labels in 20000 rows.*occur once.*regression target"):
        SVC().fit(np.zeros((20_000, 1)), prices)
    assert len(_inputs.encode_labels(prices.astype(str))[0]) > 1000


@pytest.mark.parametrize(("rows", "classes"), [(300, 2), (2000, 2), (4000, 2), (900, 3)])
def test_a_nu_without_a_margin_ends_early_and_names_one_that_has(rows, classes):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, 2))
    score = X[:, 0] + 2 * rng.standard_normal(rows)
    y = np.searchsorted(np.quantile(score, np.arange(1, classes) / classes), score)
    with pytest.warns(ConvergenceWarning, match="no margin") as caught:
        model = NuSVC().fit(X, y)
    assert model.fit_status_ == 1 and model.n_iter_.max() < 60 * rows
    nu = float(re.search(r"There is one at nu=(0\.\d+)", str(caught[0].message))[1])
    assert_promise(NuSVC(nu=nu).fit(X, y), X, y)


@pytest.mark.parametrize("seed", range(8))
def test_no_long_round_delays_giving_up_on_a_margin(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((2000, 2))
    with pytest.warns(ConvergenceWarning, match="no margin"):
        model = NuSVC().fit(X, X[:, 0] + 2 * rng.standard_normal(2000) > 0)
    assert model.n_iter_[0] < 20 * len(X)


def test_a_thin_margin_is_found_under_a_lower_tol():
    X, y = toy(200, 2)
    alpha = np.abs(SVC(C=1e5, tol=1e-6).fit(X, y).dual_coef_)
    assert_promise(NuSVC(nu=alpha.sum() / 1e5 / 200, tol=1e-6).fit(X, y), X, y)


def test_a_remembered_parameter_does_not_admit_its_equal_of_another_type():
    SVC(degree=2).fit(*toy())
    with pytest.raises(ValueError, match="'degree' parameter of SVC"):
        SVC(degree=2.0).fit(*toy())


X, y = toy()
FRAME = pd.DataFrame(X, columns=list("abc"))
INPUTS = {
    "array": X,
    "integers": (10 * X).astype(np.int8),
    "frame": FRAME,
    "mixed frame": FRAME.assign(b=FRAME["b"] > 0, c=(10 * FRAME["c"]).astype(int)),
    "nullable frame": FRAME.astype("Float64"),
    "reordered frame": FRAME[list("bac")],
    "numbered frame": pd.DataFrame(X),
    "partly numbered frame": FRAME.rename(columns={"a": 0}),
    "repeated name": FRAME.set_axis(list("aab"), axis=1),
    "gap": FRAME.where(FRAME < 1),
    "narrow": X[:, :2],
    "list": X.tolist(),
}


def outcome(kind, trained_on, asked):
    """Return the value at the first row or the kind of error, the feature names, and the warnings."""
    model = kind(tol=1e-9)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            answer = round(model.fit(trained_on, pd.Series(y)).decision_function(asked[:1]).item(), 3)
        except Exception as error:
            return type(error)
    return answer, list(getattr(model, "feature_names_in_", [])), [str(one.message).split(" but")[0] for one in caught]


@pytest.mark.parametrize("trained_on", INPUTS)
def test_the_quick_checks_say_what_scikit_learns_do(trained_on):
    for asked in INPUTS.values():
        assert outcome(SVC, INPUTS[trained_on], asked) == outcome(svm.SVC, INPUTS[trained_on], asked)
