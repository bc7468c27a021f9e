"""The bounds, the report and the comparison, against their definitions and against separate fits."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import kernel_matrix, toy
from matplotlib.figure import Figure
from sklearn import svm
from sklearn.model_selection import LeaveOneOut, cross_val_score

from svmlit import SVC, IncrementalSVC
from svmlit.selection import alpha_bound, compare_solvers, model_report, xi_alpha_bound
from svmlit.viz import plot_tradeoffs


@pytest.mark.parametrize("kernel", ["rbf", "linear", "precomputed", lambda X, Z: (X @ Z.T + 1) ** 2])
def test_the_bounds_by_their_definitions(kernel):
    X, y = toy(150)
    X = X @ X.T if kernel == "precomputed" else X
    model = SVC(kernel=kernel, C=0.05, tol=1e-9).fit(X, y)
    K, alpha, margins = kernel_matrix(model, X), np.zeros(150), (2 * y - 1) * model.decision_function(X)
    alpha[model.support_], slacks, drifts = np.abs(model.dual_coef_[0]), np.maximum(1 - margins, 0), []
    for i in range(150):
        outweighing = (slack for slack in slacks if alpha[(y != y[i]) & (slacks <= slack)].sum() > alpha[i] + 1e-12)
        drifts.append(min(outweighing))
    joachims = 2 * (K.diagonal().max() - K[model.support_].min())
    for bound, reach in (xi_alpha_bound, joachims), (alpha_bound, K.diagonal()):
        assert bound(model, X, y) == np.mean(margins <= np.sqrt(alpha * reach * np.maximum(margins, 0)) + drifts)
    assert xi_alpha_bound(model, X, y) >= np.mean(alpha * joachims + slacks >= 1)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("C", [0.3, 3])
def test_the_bounds_are_above_the_leave_one_out_error(C, classes):
    X, y = toy(60, 2, classes)
    model = IncrementalSVC(C=C).fit(X, y)
    assert model.leave_one_out_error() <= xi_alpha_bound(model, X, y)
    model = SVC(C=C, gamma=0.5, solver="sor", tol=1e-7).fit(X, y)
    error = 1 - cross_val_score(model, X, y, cv=LeaveOneOut()).mean()
    assert error <= alpha_bound(model, X, y) <= xi_alpha_bound(model, X, y)


def test_the_report_against_libsvm():
    (X, y), (X_test, y_test), weights = toy(200), toy(300, seed=1), 1 + np.arange(200) % 2
    ours, theirs = (module(tol=1e-8, class_weight={0: 2}).fit(X, y, weights) for module in (SVC, svm.SVC))
    report, predicted = model_report(ours, X, y, X_test, y_test, cv=5, sample_weight=weights), theirs.predict(X_test)
    bounded = np.isclose(np.abs(theirs.dual_coef_[0]), (weights * (2 - y))[theirs.support_])
    expected = {
        "support_vectors": len(bounded),
        "bounded_support_vectors": bounded.sum(),
        "free_share": 1 - bounded.mean(),
        "cv_error": 1
        - cross_val_score(
            theirs, X, y, cv=5, scoring=lambda m, X, y: m.score(X, y), params={"sample_weight": weights}
        ).mean(),
        "test_error": np.mean(predicted != y_test),
        "sensitivity": predicted[y_test == 1].mean(),
        "specificity": 1 - predicted[y_test == 0].mean(),
        "precision": y_test[predicted == 1].mean(),
    }
    assert {key: report[key] for key in expected} == pytest.approx(expected)
    assert model_report(ours, X, y, X_test, y_test, cv=None, pos_label=0)["sensitivity"] == report["specificity"]
    assert "precision" not in model_report(ours, X, y, cv=None)


def test_compare_solvers_runs_all_and_passes_on_a_refusal():
    X, y = toy(150, classes=3)
    results = compare_solvers(sp.csr_array(X), y, cv=2, C=2)
    assert len(results) == 12
    for name in results.keys() - {"sor", "bsvm"}:
        assert results[name]["objective"] == pytest.approx(results["ohd"]["objective"], rel=1e-5)
    assert "2048 rows" in compare_solvers(*toy(2100), solvers={"IP": "interior-point"})["IP"]["refused"]


def test_misuse_is_named():
    X, y = toy(90, classes=3)
    model = SVC().fit(X, y)
    for call, cause in [
        (lambda: model_report(model, X[:50], y[:50]), "data on which the model was trained"),
        (lambda: xi_alpha_bound(model, X[::-1], y[::-1]), "in the same order"),
        (lambda: alpha_bound(svm.SVC().fit(X, y), X, y), "svmlit's SVC"),
        (lambda: model_report(model, X, y, X), "given together"),
        (lambda: model_report(model, X, y, pos_label=7), "not among the classes"),
        (lambda: compare_solvers(X, y, solvers=["fastest"]), "'solver'"),
        (lambda: compare_solvers(X * np.nan, y), "NaN"),
        (lambda: plot_tradeoffs(model, X, y, axes=Figure().subplots(2)), "pos_label must be"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            call()
