"""The NORMA estimators: near the batch models with their defaults, and in a fixed memory."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from audit import toy
from numpy.testing import assert_allclose
from sklearn import svm
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import parametrize_with_checks

from svmlit import SVC, NormaClassifier, NormaOneClass, NormaRegressor

SCHEDULES = ["constant", "decaying", "meta"]


@pytest.mark.parametrize("name", ["svmguide1", pytest.param("adult", marks=pytest.mark.slow)])
def test_the_defaults_are_within_two_points_of_svc(workload, name):
    data = workload(name)
    X, X_test, y, y_test = train_test_split(scale(data.X), data.y, random_state=0)
    assert NormaClassifier().fit(X, y).score(X_test, y_test) >= SVC().fit(X, y).score(X_test, y_test) - 0.02


@pytest.mark.parametrize("classes", [2, 3])
def test_with_the_linear_kernel_it_is_scikit_learns_sgd(classes):
    (X, y), weights = toy(700, 4, classes), 1 + np.arange(700) % 3
    options = {"alpha": 0.01, "learning_rate": "constant", "eta0": 0.02, "shuffle": False, "max_iter": 2}
    ours = NormaClassifier(kernel="linear", **options).fit(X, y, weights)
    theirs = SGDClassifier(tol=None, **options).fit(X, y, sample_weight=weights)
    assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-10)


def test_regression_is_near_svr():
    X = np.random.default_rng(0).standard_normal((2000, 2))
    y = np.sin(2 * X[:, 0]) + X[:, 1] / 2
    ours, theirs = (model.fit(X[:1500], y[:1500]).score(X[1500:], y[1500:]) for model in (NormaRegressor(), svm.SVR()))
    assert ours > theirs - 0.02


@pytest.mark.parametrize("nu", [0.05, 0.3])
def test_a_share_nu_is_novel(nu):
    X = np.random.default_rng(0).standard_normal((6000, 3))
    model = NormaOneClass(nu=nu).fit(X[:3000])
    assert np.mean(model.predict(X[3000:]) < 0) == pytest.approx(nu, rel=0.3)
    assert model.predict([[0, 0, 0], [6, 6, 6]]).tolist() == [1, -1]


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_memory_stays_flat_and_cuts_containers_and_pickles_change_nothing(schedule):
    (X, y), options = toy(3000, 3, classes=3), {"budget": 80, "learning_rate": schedule, "eta0": 0.3, "alpha": 0.05}
    model, sizes = NormaClassifier(**options), []
    for first in range(0, 3000, 300):
        rows = sp.csr_array(X[first : first + 300]) if first % 600 else X[first : first + 300]
        stored = pickle.dumps(model.partial_fit(rows, y[first : first + 300]))
        model, sizes = pickle.loads(stored), [*sizes, len(stored)]
    assert max(sizes) < min(sizes) + 100 and model.t_ == 3000
    assert_allclose(
        model.decision_function(X), NormaClassifier(**options).partial_fit(X, y).decision_function(X), atol=1e-8
    )


def test_a_strong_decay_does_not_underflow_and_an_empty_expansion_predicts():
    X, y = toy(5000)
    assert np.isfinite(NormaClassifier(alpha=10, learning_rate="constant").fit(X, y).decision_function(X)).all()
    assert not NormaRegressor(epsilon=100).fit(X, y).predict(X).any()


def test_a_failed_call_leaves_the_model_as_it_was():
    X, y = toy()
    model = NormaClassifier().fit(X, y)
    before = model.decision_function(X)
    for call, cause in [
        (lambda: model.partial_fit(X, y + 1), "not among the first call"),
        (lambda: model.partial_fit(X * np.nan, y), "NaN"),
        (lambda: model.partial_fit(X, y, sample_weight=1e308), "overflowed"),
        (lambda: model.fit(X, 0 * y), "two classes"),
        (lambda: model.set_params(gamma=5).partial_fit(X, y), "changed in mid-stream"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    assert (model.decision_function(X) == before).all()


def weights_are_no_repeats(estimator):
    reason = "as in SGDClassifier, a weight makes one larger step, and a repeated row several"
    return {f"check_sample_weight_equivalence_on_{kind}_data": reason for kind in ("dense", "sparse")}


@parametrize_with_checks(
    [NormaClassifier(), NormaRegressor(), NormaOneClass()], expected_failed_checks=weights_are_no_repeats
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
