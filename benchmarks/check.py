"""Judge a fitted RBF classifier from its coefficients alone, in float64, with none of svmlit's code."""

from itertools import combinations

import numpy as np
from scipy.sparse import issparse

BLOCK = 2048
AT_BOUND = 1e-12  # a coefficient within this share of C of a bound counts as on it


def dense(X):
    return np.asarray(X.toarray() if issparse(X) else X, dtype=np.float64)


def expansion(X, beta, gamma):
    """Return K beta, one block of the kernel matrix at a time."""
    result = np.zeros(len(beta))
    support = np.flatnonzero(beta)
    for first in range(0, len(support), BLOCK):
        columns = support[first : first + BLOCK]
        Z = dense(X[columns])
        column_norms = (Z * Z).sum(axis=1)
        for start in range(0, len(beta), BLOCK):
            rows = dense(X[start : start + BLOCK])
            distances = (rows * rows).sum(axis=1)[:, None] + column_norms - 2 * rows @ Z.T
            result[start : start + BLOCK] += np.exp(-gamma * np.maximum(distances, 0)) @ beta[columns]
    return result


def binary_problems(X, y, support, dual_coef):
    """Yield the rows, signs and signed coefficients of each pair of classes, from scikit-learn's layout."""
    classes, index = np.unique(y, return_inverse=True)
    coefficients = np.zeros((len(classes) - 1, len(y)))
    coefficients[:, support] = dense(dual_coef)
    if len(classes) == 2:  # the second class is the positive one here, and the first of a pair otherwise
        yield X, np.where(index == 1, 1.0, -1.0), coefficients[0]
        return
    for first, second in combinations(range(len(classes)), 2):
        rows = np.flatnonzero((index == first) | (index == second))
        positive = index[rows] == first
        beta = np.where(positive, coefficients[second - 1, rows], coefficients[first, rows])
        yield X[rows], np.where(positive, 1.0, -1.0), beta


def check_model(X, y, C, gamma, support, dual_coef, intercept):
    """Return the dual objective, summed over the pairs of classes, and the worst of three errors over them.

    ``violation`` is the largest gradient that may rise less the smallest that may fall. ``infeasibility`` is how far
    the coefficients leave their box or miss a zero sum, as a share of C. ``bias_error`` is how far the intercept lies
    outside the interval between those two gradients.
    """
    pairs = []
    for (rows, signs, beta), bias in zip(binary_problems(X, y, support, dual_coef), intercept, strict=True):
        lower, upper = np.minimum(C * signs, 0), np.maximum(C * signs, 0)
        gradient = signs - expansion(rows, beta, gamma)
        top = gradient[beta < upper - AT_BOUND * C].max(initial=-np.inf)
        bottom = gradient[beta > lower + AT_BOUND * C].min(initial=np.inf)
        excess = np.max([(lower - beta).max(), (beta - upper).max(), abs(beta.sum())])
        bias_error = abs(bias - np.clip(bias, min(top, bottom), max(top, bottom)))
        pairs.append((beta @ (signs + gradient) / 2, top - bottom, excess / C, bias_error))
    objectives, violations, infeasibilities, bias_errors = np.transpose(pairs)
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
