"""Judge a fitted model from its public attributes alone, in float64, with none of svmlit's code."""

import copy
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist


def dense(X):
    return np.asarray(X.toarray() if sp.issparse(X) else X, dtype=np.float64)


def toy(rows=100, features=3, classes=2, seed=0):
    """Standard normal rows, labelled by their first feature plus noise."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, features))
    score = X[:, 0] + 0.5 * rng.standard_normal(rows)
    return X, np.searchsorted(np.quantile(score, np.arange(1, classes) / classes), score)


def kernel_matrix(model, X):
    if callable(model.kernel):
        return model.kernel(X, X)
    X = dense(X)
    if model.kernel == "precomputed":
        return X
    gamma = model.gamma
    if gamma == "scale":
        gamma = 1 / (X.shape[1] * X.var()) if X.var() else 1
    if model.kernel == "rbf":
        return np.exp(-gamma * cdist(X, X, "sqeuclidean"))
    if model.kernel == "linear":
        return X @ X.T
    argument = gamma * (X @ X.T) + model.coef0
    return argument**model.degree if model.kernel == "poly" else np.tanh(argument)


def pair_problems(model, X, y, weights=1.0, K=None):
    """Yield the kernel matrix, signs, costs and signed coefficients of each pair of classes."""
    K, codes = kernel_matrix(model, X) if K is None else K, np.searchsorted(model.classes_, y)
    weights = weights * model.class_weight_[codes]
    coefficients = np.zeros((len(model.classes_) - 1, len(codes)))
    coefficients[:, model.support_] = dense(model.dual_coef_)
    for first, second in combinations(range(len(model.classes_)), 2):
        rows = np.flatnonzero(np.isin(codes, (first, second)) & (weights > 0))
        is_first = codes[rows] == first
        signs = np.where(is_first, 1.0, -1.0) * (-1 if len(model.classes_) == 2 else 1)
        beta = np.where(is_first, coefficients[second - 1, rows], coefficients[first, rows])
        yield K if len(rows) == len(K) else K[np.ix_(rows, rows)], signs, model.C * weights[rows], beta


def audit(model, X, y, weights=1.0, K=None):
    """Assert that the model is feasible and that its reported figures are true. Return its largest violation."""
    violations, problems = [], pair_problems(model, X, y, weights, K)
    for pair, (K, signs, costs, beta) in enumerate(problems):
        alpha, gradient = signs * beta, signs - K @ beta
        rounding = 1e-10 + 1e-14 * (np.abs(K) @ np.abs(beta)).max()
        assert (alpha >= 0).all() and (alpha <= costs).all()
        assert abs(beta.sum()) <= 1e-11 * alpha.sum()
        top = gradient[np.where(signs > 0, alpha < costs, alpha > 0)].max(initial=-np.inf)
        bottom = gradient[np.where(signs > 0, alpha > 0, alpha < costs)].min(initial=np.inf)
        violations.append(max(top - bottom, 0))
        assert model.kkt_violation_[pair] == pytest.approx(violations[-1], abs=rounding)
        assert min(top, bottom) - rounding <= model.intercept_[pair] <= max(top, bottom) + rounding
        dual = alpha.sum() - beta @ K @ beta / 2
        assert model.dual_objective_[pair] == pytest.approx(dual, abs=rounding * alpha.sum())
        if np.isfinite(model.C):
            primal = beta @ K @ beta / 2 + costs @ np.maximum(0, 1 - signs * (K @ beta + model.intercept_[pair]))
            assert model.duality_gap_[pair] == pytest.approx(primal - dual, abs=rounding * costs.sum())
    return max(violations)


def kkt_violation(gradient, beta, lower, upper):
    """A coefficient that rounding alone separates from its bound counts as on it."""
    rising, falling = beta < upper - 1e-11 * np.abs(beta), beta > lower + 1e-11 * np.abs(beta)
    return gradient[rising].max(initial=-np.inf) - gradient[falling].min(initial=np.inf)


def audit_single(model, X, y, weights=1.0, K=None):
    """Assert that a regressor or a novelty detector is feasible, and return its violation."""
    K = kernel_matrix(model, X) if K is None else K
    beta, weights = np.zeros(len(K)), np.broadcast_to(weights, len(K))
    beta[model.support_] = dense(model.dual_coef_)[0]
    used = weights > 0
    assert not beta[~used].any()
    values, beta, costs = (K @ beta)[used], beta[used], getattr(model, "C", 1) * weights[used]
    assert (np.abs(beta) <= costs).all()
    if not hasattr(model, "C"):
        assert beta.min() >= 0 and beta.sum() == pytest.approx(model.nu * costs.sum(), rel=1e-10)
        return kkt_violation(-values, beta, 0, costs)
    assert abs(beta.sum()) <= 1e-10 * max(np.abs(beta).sum(), np.minimum(costs, 1).sum())
    errors = np.asarray(y, np.float64)[used] - values
    sides = [(np.maximum(beta, 0), 0, costs), (np.minimum(beta, 0), -costs, 0)]
    if hasattr(model, "nu"):
        total = model.nu * costs.sum()
        assert np.abs(beta).sum() <= total * (1 + 1e-10)
        if np.abs(beta).sum() >= total * (1 - 1e-10):  # otherwise the tube has no width
            return max(kkt_violation(errors, *side) for side in sides)
    epsilon = getattr(model, "epsilon", 0)
    twins = (np.concatenate(np.broadcast_arrays(first, second, beta)[:2]) for first, second in zip(*sides, strict=True))
    return kkt_violation(np.r_[errors - epsilon, errors + epsilon], *twins)


def audit_nu_classifier(model, X, y, weights=1.0, K=None):
    """Return the largest violation of each pair as a C-classifier, with the C that its coefficients' sum implies."""
    violations, twin = [], copy.copy(model)
    twin.C, twin.class_weight_ = 1, 1.0 * (model.class_weight_ > 0)
    for K_pair, signs, costs, beta in pair_problems(twin, X, y, weights, K):
        costs = costs * np.abs(beta).sum() / (model.nu * costs.sum())
        assert (signs * beta >= 0).all() and (signs * beta <= costs * (1 + 1e-10)).all()
        assert abs(beta.sum()) <= 1e-10 * np.abs(beta).sum()
        bounds = np.minimum(signs * costs, 0), np.maximum(signs * costs, 0)
        violations.append(kkt_violation(signs - K_pair @ beta, beta, *bounds))
    return max(violations)


def assert_promise(model, X, y, weights=1.0, K=None):
    assert model.fit_status_ == 0
    judge = audit_single if not hasattr(model, "classes_") else audit_nu_classifier if hasattr(model, "nu") else audit
    assert judge(model, X, y, weights, K) <= model.tol


def assert_same_model(first, second):
    """Assert equality to the last bit."""
    np.testing.assert_array_equal(first.support_, second.support_)
    np.testing.assert_array_equal(dense(first.dual_coef_), dense(second.dual_coef_))
    np.testing.assert_array_equal(first.intercept_, second.intercept_)
