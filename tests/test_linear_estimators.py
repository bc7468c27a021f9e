"""LinearSVC and LinearSVR against LIBLINEAR and the QP solver, and as citizens of scikit-learn and of svmlit."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from audit import toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import svmlit
from checks.oracles import minimise
from svmlit import LinearSVC, LinearSVR
from svmlit.cli._main import main

both_kinds = pytest.mark.parametrize("kind", [LinearSVC, LinearSVR])
LOSSES = [
    (LinearSVC, "hinge"),
    (LinearSVC, "squared_hinge"),
    (LinearSVR, "epsilon_insensitive"),
    (LinearSVR, "squared_epsilon_insensitive"),
]
every_loss = pytest.mark.parametrize(("kind", "loss"), LOSSES)


def values(model, X):
    return getattr(model, "decision_function", model.predict)(X)


@parametrize_with_checks([LinearSVC(tol=1e-10), LinearSVR(tol=1e-10)])
def test_scikit_learns_conventions(estimator, check):
    check(estimator)


@both_kinds
def test_every_parameter_of_scikit_learn_has_its_default(kind):
    assert getattr(svm, kind.__name__)().get_params().items() <= kind().get_params().items()


@every_loss
@pytest.mark.parametrize("features", [4, 2500])
@pytest.mark.parametrize("options", [{}, {"fit_intercept": False}, {"intercept_scaling": 5, "C": 0.2}])
def test_the_model_is_liblinears(kind, loss, features, options):
    X, y = toy(60, features, classes=3)
    X, weights = sp.csr_array(X * (np.abs(X) > 2)) if features > 4 else X, 1 + np.arange(60) % 3 / 2
    options = options | {"loss": loss} | ({"class_weight": {0: 2, 2: 0.5}} if kind is LinearSVC else {"epsilon": 0.2})
    ours = kind(tol=1e-8, **options).fit(X, y, weights)
    theirs = getattr(svm, kind.__name__)(tol=1e-9, max_iter=10**7, random_state=0, **options).fit(X, y, weights)
    for name in "coef_", "intercept_":
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-4)


@pytest.mark.parametrize("classes", [2, 3])
def test_balanced_weights_count_the_sample_weights(classes):
    X, y = toy(90, classes=classes)
    weights = 1.0 + 4 * (y == 0)
    balanced = dict(enumerate(weights.sum() / classes / np.bincount(y, weights)))
    ours = LinearSVC(class_weight="balanced", tol=1e-9).fit(X, y, weights)
    theirs = svm.LinearSVC(class_weight=balanced, tol=1e-9).fit(X, y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)


@pytest.mark.parametrize("loss", ["hinge", "squared_hinge"])
@pytest.mark.parametrize("scales", [[1e9, 1, 1], [1e9, 1e9, 1e-9], [1e5, 1e-4, 30]])
def test_columns_of_any_scale_reach_the_qp_solvers_optimum(loss, scales):
    X, y = toy(80)
    signs, penalties = 2.0 * y - 1, np.minimum(1 / np.square([*scales, 1]), 1e8)  # of the weights of the plain columns
    margins, slacks = np.c_[signs[:, None] * np.c_[X, np.ones(80)], np.eye(80)], np.c_[np.zeros((80, 4)), np.eye(80)]
    quadratic = np.diag(np.r_[penalties, np.full(80, 2.0 * (loss != "hinge"))])
    linear = np.r_[np.zeros(4), np.full(80, 1.0 * (loss == "hinge"))]
    best = minimise(quadratic, linear, -np.vstack([margins, slacks]), np.repeat([-1.0, 0], 80))
    model = LinearSVC(loss=loss).fit(X * scales, y)
    assert_allclose(model.decision_function(X * scales), X @ best[:3] + best[3], atol=2e-3)
    optimum = best @ quadratic @ best / 2 + linear @ best
    assert model.dual_objective_[0] - 1e-6 <= optimum <= model.dual_objective_[0] + model.duality_gap_[0] + 1e-6


@pytest.mark.parametrize("loss", ["hinge", "squared_hinge"])
def test_an_infinite_cost_is_the_hard_margin_or_an_error(loss):
    X, y = toy()
    with pytest.raises(ValueError, match="not separable"):
        LinearSVC(C=np.inf, loss=loss).fit(X, y)
    X[:, 0] += 4 * y
    margins = (2 * y - 1) * LinearSVC(C=np.inf, loss=loss).fit(X, y).decision_function(X)
    assert margins.min() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("option", [{"penalty": "l1"}, {"multi_class": "crammer_singer"}])
def test_what_is_not_built_is_refused_by_name(option):
    ((name, value),) = option.items()
    with pytest.raises(ValueError, match=f'{name}="{value}"'):
        LinearSVC(**option).fit(*toy())


@both_kinds
def test_bad_input_leaves_the_earlier_model(kind):
    X, y = toy()
    model = kind().fit(X, y)
    before = values(model, X)
    for arguments, cause in [
        ((X, y[:-1]), "inconsistent"),
        ((X, y, -np.ones(100)), "negative"),
        ((X, y, np.zeros(100)), "zero"),
        ((X * 1e70, y), "overflow"),
        ((X * np.nan, y), "NaN"),
    ]:
        with pytest.raises(ValueError, match=cause):
            model.fit(*arguments)
    assert_array_equal(values(model, X), before)


@both_kinds
def test_rows_of_weight_zero_and_threads_change_nothing(kind):
    X, y = toy(20_000, 12, classes=3)
    weights = 1.0 * (np.arange(20_000) >= 300)
    assert_array_equal(kind(n_jobs=3).fit(X, y, weights).coef_, kind(n_jobs=1).fit(X[300:], y[300:]).coef_)


@both_kinds
@pytest.mark.parametrize("budget", [{"max_iter": 0}, {"max_iter": 1}, {"max_time": 1e-9}])
def test_a_budget_that_runs_out_warns(kind, budget):
    loss = "hinge" if kind is LinearSVC else "epsilon_insensitive"
    with pytest.warns(ConvergenceWarning, match=next(iter(budget))):
        model = kind(loss=loss, **budget).fit(*toy(500))
    assert model.duality_gap_[0] > 0 and np.isfinite(model.coef_).all()


@both_kinds
@pytest.mark.parametrize("options", [{}, {"fit_intercept": False}])
def test_they_are_saved_loaded_and_converted(kind, options, tmp_path):
    X, y = toy(classes=3)
    model = kind(**options).fit(X, y)
    svmlit.save_model(model, tmp_path / "model.npz")
    theirs = svmlit.to_sklearn(model)
    assert type(theirs) is getattr(svm, kind.__name__) and type(svmlit.from_sklearn(theirs)) is kind
    for other in svmlit.load_model(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model)), theirs:
        assert_allclose(values(other, X), values(model, X), atol=1e-14)
    assert_array_equal(values(svmlit.from_sklearn(theirs), X), values(model, X))
    with pytest.raises(ValueError, match=f"cannot hold a {kind.__name__}"):
        svmlit.save_model(model, tmp_path / "a.model")
    model.coef_ = model.coef_[..., :2]
    with pytest.raises(ValueError, match="coef_ has the shape"):
        svmlit.save_model(model, tmp_path / "model.npz")


def test_the_command_line_applies_a_saved_pipeline(tmp_path):
    X, y = toy(classes=3)
    model = make_pipeline(StandardScaler(), LinearSVC()).fit(X, y)
    svmlit.save_model(model, tmp_path / "model.npz")
    np.savetxt(tmp_path / "rows.csv", np.c_[X, y], delimiter=",", header="a,b,c,label", comments="", fmt="%.17g")
    assert not main(["predict", *(str(tmp_path / name) for name in ("rows.csv", "model.npz", "out.txt"))])
    assert_array_equal(np.loadtxt(tmp_path / "out.txt"), model.predict(X))


def test_sparse_weights_predict_the_same():
    X, y = toy(classes=3)
    model = LinearSVC().fit(X, y)
    expected = model.decision_function(X)
    assert sp.issparse(model.sparsify().coef_)
    assert_allclose(model.decision_function(sp.csr_array(X)), expected)
    assert_allclose(model.densify().decision_function(X), expected)
