"""The cases and assertions that every solver has to pass, whatever its method."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import dense, kernel_matrix, pair_problems
from sklearn import svm

KERNELS = {
    "rbf": {},
    "linear": {"C": 0.5},
    "poly": {"degree": 2, "coef0": 1.0, "gamma": 0.05},
    "sigmoid": {"gamma": 0.002, "coef0": -0.5},  # so mild that the problem is concave, and has one optimum
}
VARIANTS = ["dense", "sparse", "weights", "duplicates"]


def variant(data, kernel, kind):
    """Return X, y, weights and SVC's parameters for one variant of a workload."""
    X, y, weights = dense(data.X), data.y, np.ones(len(data.y))
    if kind == "weights":
        weights = np.random.default_rng(0).choice([0, 0.5, 1, 3], len(y))
    if kind == "duplicates":  # a tenth of the rows repeat others, some under the opposite label
        X, tenth = X.copy(), len(y) // 10
        X[-tenth:] = X[:: len(y) // tenth][:tenth]
    options = {"kernel": kernel, "C": data.C, "gamma": data.gamma} | KERNELS[kernel]
    return sp.csr_array(X) if kind == "sparse" else X, y, weights, options


def libsvm_objective(X, y, weights, options):
    """Return the dual objective of scikit-learn's LIBSVM, evaluated in float64."""
    kept = weights > 0
    model = svm.SVC(tol=1e-5, **options).fit(dense(X)[kept], y[kept], weights[kept])
    beta = model.dual_coef_[0]
    return np.abs(beta).sum() - beta @ kernel_matrix(model, model.support_vectors_) @ beta / 2


def assert_promise_without_the_equality(model, X, y, weights=1.0, K=None):
    """The promise for the problem with b^2 / 2 in the primal: no projected gradient exceeds tol."""
    assert model.fit_status_ == 0
    for pair, (tile, signs, costs, beta) in enumerate(pair_problems(model, X, y, weights, K)):
        alpha, gradient = signs * beta, 1 - signs * (tile @ beta + beta.sum())
        assert (alpha >= 0).all() and (alpha <= costs).all()
        assert gradient[alpha < costs].max(initial=0) <= model.tol and gradient[alpha > 0].min(initial=0) >= -model.tol
        assert model.intercept_[pair] == pytest.approx(beta.sum(), abs=1e-9)
        assert model.dual_objective_[pair] == pytest.approx(alpha @ (1 + gradient) / 2, rel=1e-9)
