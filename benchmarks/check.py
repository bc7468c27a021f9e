"""Judge a fitted model from its coefficients alone, in float64, with none of svmlit's code."""

from itertools import combinations

import numpy as np
from scipy.sparse import issparse

BLOCK = 2048
AT_BOUND = 1e-12  # a coefficient within this share of C of a bound counts as on it


def dense(X):
    return np.asarray(X.toarray() if issparse(X) else X, dtype=np.float64)


def kernel_block(rows, Z, gamma, kernel="rbf", degree=3, coef0=0.0):
    products = dense(rows @ Z.T)
    if kernel != "rbf":
        return (gamma * products + coef0) ** degree
    own, others = (dense((A.multiply(A) if issparse(A) else A * A).sum(axis=1)).ravel() for A in (rows, Z))
    return np.exp(-gamma * np.maximum(own[:, None] + others - 2 * products, 0))


def expansion(X, beta, gamma, **kernel):
    """Return K beta, one block of the kernel matrix at a time."""
    if kernel.get("kernel") == "precomputed":
        return dense(X) @ beta
    if kernel.get("kernel") == "linear":  # in extended precision, since w is a small difference of large sums
        blocks = [slice(start, start + BLOCK) for start in range(0, len(beta), BLOCK)]
        w = sum(X[rows].astype(np.longdouble).T @ beta[rows] for rows in blocks)
        return np.concatenate([X[rows] @ w.astype(np.float64) for rows in blocks])
    result, support = np.zeros(len(beta)), np.flatnonzero(beta)
    take = (lambda rows: X[rows]) if issparse(X) and X.shape[1] > BLOCK else (lambda rows: dense(X[rows]))
    for first in range(0, len(support), BLOCK):
        columns = support[first : first + BLOCK]
        Z = take(columns)
        for start in range(0, len(beta), BLOCK):
            rows = slice(start, start + BLOCK)
            result[rows] += kernel_block(take(rows), Z, gamma, **kernel) @ beta[columns]
    return result


def binary_problems(y, support, dual_coef):
    """Yield the rows, signs and signed coefficients of each pair of classes, from scikit-learn's layout."""
    classes, index = np.unique(y, return_inverse=True)
    coefficients = np.zeros((len(classes) - 1, len(y)))
    coefficients[:, support] = dense(dual_coef)
    if len(classes) == 2:  # the second class is the positive one here, and the first of a pair otherwise
        yield slice(None), np.where(index == 1, 1.0, -1.0), coefficients[0]
        return
    for first, second in combinations(range(len(classes)), 2):
        rows = np.flatnonzero((index == first) | (index == second))
        positive = index[rows] == first
        beta = np.where(positive, coefficients[second - 1, rows], coefficients[first, rows])
        yield rows, np.where(positive, 1.0, -1.0), beta


def measures(linear, gradient, beta, lower, upper, bias, total=0.0):
    """Return the objective and the three errors of one problem, whose coefficients should sum to ``total``."""
    width = upper - lower
    top = gradient[beta < upper - AT_BOUND * width].max(initial=-np.inf)
    bottom = gradient[beta > lower + AT_BOUND * width].min(initial=np.inf)
    excess = np.max([(lower - beta).max(), (beta - upper).max(), abs(beta.sum() - total)])
    bias_error = abs(bias - np.clip(bias, min(top, bottom), max(top, bottom)))
    return beta @ (linear + gradient) / 2, top - bottom, excess / width.max(), bias_error


def classifier_measures(X, y, C, kernel, support, dual_coef, intercept, nu=None, class_weight=None):
    """A nu-classifier is judged as the C-classifier with the C that the sum of its coefficients implies."""
    factors = np.array([class_weight[label] for label in y]) if class_weight else np.ones(len(y))
    for (rows, signs, beta), bias in zip(binary_problems(y, support, dual_coef), intercept, strict=True):
        bounds = signs * factors[rows] * (C if nu is None else np.abs(beta).mean() / nu)
        own = X[rows][:, rows] if kernel.get("kernel") == "precomputed" else X[rows]
        gradient = signs - expansion(own, beta, **kernel)
        yield measures(signs, gradient, beta, np.minimum(bounds, 0), np.maximum(bounds, 0), bias)


def single_measures(X, y, C, kernel, support, dual_coef, intercept, kind, nu=None, epsilon=None):
    """Nu-regression is judged as regression with the tube that suits it best."""
    beta, zeros = np.zeros(len(y)), np.zeros(len(y))
    beta[support] = dense(dual_coef)[0]
    values = expansion(X, beta, **kernel)
    if kind == "OneClassSVM":
        return measures(zeros, -values, beta, zeros, zeros + 1, intercept[0], nu * len(y))
    errors = y - values
    if epsilon is None:
        upper_edge = errors[beta < C * (1 - AT_BOUND)].max() + errors[beta > 0].min()
        epsilon = (upper_edge - errors[beta < 0].max() - errors[beta > -C * (1 - AT_BOUND)].min()) / 4
    shift, twins = np.repeat([-epsilon, epsilon], len(y)), np.r_[np.maximum(beta, 0), np.minimum(beta, 0)]
    box = np.r_[zeros, zeros - C], np.r_[zeros + C, zeros]
    return measures(np.r_[y, y] + shift, np.r_[errors, errors] + shift, twins, *box, intercept[0])


def check_model(X, y, C, gamma, support, dual_coef, intercept, kind="SVC", **options):
    """Return the dual objective, summed over the binary problems, and the worst of three errors over them.

    ``violation`` is the largest gradient that may rise less the smallest that may fall. ``infeasibility`` is how far
    the coefficients leave their box or miss their sum, as a share of C. ``bias_error`` is how far the intercept lies
    outside the interval between those two gradients.
    """
    kernel = {"gamma": gamma} | {name: options.pop(name) for name in ("kernel", "degree", "coef0") if name in options}
    model = X, y, C, kernel, support, dual_coef, intercept
    problems = classifier_measures(*model, **options) if "SVC" in kind else [single_measures(*model, kind, **options)]
    objectives, violations, infeasibilities, bias_errors = np.transpose(list(problems))
    return {
        "objective": float(objectives.sum()),
        "violation": float(violations.max()),
        "infeasibility": float(infeasibilities.max()),
        "bias_error": float(bias_errors.max()),
    }


def faults(measures, tol, reference):
    """Return what is wrong with the result of `check_model`, as phrases. NaN fails every test."""
    limits = {"violation": tol, "infeasibility": 1e-9, "bias_error": tol}
    found = [
        f"{name} {measures[name]:.3g} > {limit:g}" for name, limit in limits.items() if not measures[name] <= limit
    ]
    if reference is not None and not abs(measures["objective"] - reference) <= 1e-5 * reference:
        found.append(f"objective {measures['objective']:.3f} is not the reference {reference}")
    return found
