"""Reference solutions from clarabel, an interior-point solver that shares no code and no method with svmlit."""

from itertools import product

import clarabel
import numpy as np
from scipy import sparse

TOLERANCE = 1e-12
FALLBACK_TOLERANCE = 1e-9


def minimise(quadratic, linear, constraints, limits, equalities=0):
    """Return the z that minimises ``z @ quadratic @ z / 2 + linear @ z`` subject to ``constraints @ z <= limits``.

    The first ``equalities`` constraints hold with equality. Raises ArithmeticError, naming clarabel's status, when
    there is no optimum or it was not reached to within `FALLBACK_TOLERANCE`.
    """
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = FALLBACK_TOLERANCE
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limits) - equalities)]
    upper_triangle = sparse.triu(quadratic, format="csc")
    # Shorter steps, or leaving the scales alone, get through some nearly singular problems.
    for settings.equilibrate_enable, settings.max_step_fraction in product([True, False], [0.99, 0.8, 0.5]):
        result = clarabel.DefaultSolver(
            upper_triangle, linear, sparse.csc_matrix(constraints), limits, cones, settings
        ).solve()
        if result.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            return np.array(result.x)
    raise ArithmeticError(f"clarabel found no optimum: {result.status}")


def solve_qp(problem, K):
    """Return ``(beta, objective)`` at the maximum of a `Problem` whose variables have the kernel matrix ``K``.

    ``K`` must be positive semi-definite; bounds may be infinite. An interior-point method approaches a bound without
    reaching it, so compare objectives or decision values with the result, not which variables sit on a bound.
    """
    K = np.asarray(K, dtype=np.float64)
    identity = sparse.identity(len(problem), format="csr")
    above, below = np.isfinite(problem.upper), np.isfinite(problem.lower)
    sums = np.vstack([identity[group].sum(axis=0) for group in problem.groups])
    constraints = sparse.vstack([sparse.csr_matrix(sums), identity[above], -identity[below]])
    limits = np.concatenate(
        [[problem.start[group].sum() for group in problem.groups], problem.upper[above], -problem.lower[below]]
    )
    beta = minimise(K, -problem.linear, constraints, limits, equalities=len(sums))
    return beta, float(problem.linear @ beta - beta @ K @ beta / 2)


def solve_primal(X, y, cost):
    """Return ``(w, b, objective)`` of the linear classifier, from the primal in the unknowns (w, b, slacks).

    ``cost`` is one number or one per row; a row with an infinite cost has no slack.
    """
    n, d = X.shape
    cost = np.broadcast_to(np.asarray(cost, dtype=np.float64), n)
    soft = np.isfinite(cost)
    slacks = np.eye(n)[:, soft]
    quadratic = np.diag(np.concatenate([np.ones(d), np.zeros(1 + soft.sum())]))
    linear = np.concatenate([np.zeros(d + 1), cost[soft]])
    margins = np.column_stack([y[:, None] * X, y, slacks])
    signs = np.column_stack([np.zeros((soft.sum(), d + 1)), np.eye(soft.sum())])
    limits = np.concatenate([-np.ones(n), np.zeros(soft.sum())])
    z = minimise(quadratic, linear, -np.vstack([margins, signs]), limits)
    return z[:d], float(z[d]), float(z @ quadratic @ z / 2 + linear @ z)
