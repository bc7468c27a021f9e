"""Rerun the experiments of Orchel's thesis, and time ASO beside SMO. The chapter on ASO shows the results."""

from functools import cache, partial
from pathlib import Path

import numpy as np
from sklearn import svm

from benchmarks.measure import record, seconds
from svmlit import SVC
from svmlit.datasets import from_image
from svmlit.datasets._pictures import pictures
from svmlit.datasets._workloads import load_workload
from svmlit.solvers import ASO, BSVM, SVMLight
from svmlit.solvers.aso._heuristics import EXTENSION, H3, bound_status, choose_by_slope, empty_lists, rank
from svmlit.solvers.aso._solver import HEURISTICS
from svmlit.solvers.aso._tree import solve_by_tree
from svmlit.subproblems._subproblem import Box
from svmlit.theory._dual import classification_problem
from svmlit.theory._kernels import Kernel

KERNELS = {"clover": Kernel("rbf"), "slope": Kernel("linear"), "wave": Kernel("poly", coef0=1.0)}
ROWS = {"clover": 6000, "slope": 10100, "wave": 6000}


@cache
def task(name, rows=None):
    """Return the data and SVC's options for a picture or a workload, with the thesis's cache for the pictures."""
    if name in KERNELS:
        X, y = from_image(pictures()[name], rows or ROWS[name], random_state=0)
        return X, y, {"kernel": KERNELS[name].name, "gamma": 1.0, "coef0": KERNELS[name].coef0, "cache_size": 30}
    data = load_workload(name)
    return data.X, data.y, {"C": data.C, "gamma": data.gamma, "cache_size": 2000}


def fit(name, solver, rows=None, **changes):
    X, y, options = task(name, rows)
    return SVC(solver=solver, **options | changes).fit(X, y)


def mean_nodes(name, size):
    """Train with H3 and the plain tree, and return the mean size of the tree."""
    X, y, _ = task(name)
    problem, lists, chosen = classification_problem(y, 1.0), empty_lists(size), np.zeros(size, np.intp)
    beta, gradient, counts, rule = np.zeros(len(y)), problem.linear.copy(), [], H3
    while np.subtract(*rank(gradient, bound_status(beta, problem.lower, problem.upper), chosen[:0], lists)) > 1e-3:
        members = chosen[: choose_by_slope(rule, size, lists, chosen)]
        kernel_rows = KERNELS[name](X[members], X)
        box = Box(beta[members], problem.lower[members], problem.upper[members])
        counts.append(solve_by_tree(np.ascontiguousarray(kernel_rows[:, members]), gradient[members], box))
        change, beta[members] = box.beta - beta[members], box.beta
        gradient -= change @ kernel_rows
        rule = H3 if np.abs(change).max() > 1e-6 else EXTENSION
    return np.mean(counts)


def nodes():
    printed = {"clover": (2.92, 10.2, 38.99), "slope": (3.14, 8.37, 24.24), "wave": (2.73, 8.63, 34.53)}
    for name, kernel in KERNELS.items():
        yield f"{kernel.name}, here", {f"q = {size}": mean_nodes(name, size) for size in (3, 4, 5)}
        yield f"{kernel.name}, thesis", dict(zip(("q = 3", "q = 4", "q = 5"), printed[name], strict=True))


def heuristics():
    for name, rows, sizes in ("clover", None, range(2, 7)), ("wave", 11000, range(2, 6)), ("a4a", None, range(2, 8)):
        for size in sizes:
            solvers = {rule: ASO(size, rule) for rule in HEURISTICS} | {
                "h3, resting": ASO(size, "h3", anti_zigzag=True)
            }
            yield f"{name}, q = {size}", {rule: int(fit(name, s, rows).n_iter_[0]) for rule, s in solvers.items()}


def rivals():
    for name in [*KERNELS, "a4a"]:
        for size in range(2, 8 if name == "a4a" else 6):
            solvers, row = {"ASO": ASO(size, "h3"), "BSVM": BSVM(size)}, {}
            if size % 2 == 0:
                solvers["interior point"] = SVMLight(size)
            for label, solver in solvers.items():
                model = fit(name, solver.set_params(trace=label != "ASO"))
                if label == "ASO":
                    row["ASO seconds"] = seconds(partial(fit, name, solver))
                row[f"{label} iterations"] = int(model.n_iter_[0]) if label == "ASO" else len(model.trace_[0]["step"])
                row[f"{label} objective"] = f"{model.dual_objective_[0]:.2f}"
            yield f"{name}, q = {size}", row


def speed():
    for name, C in ("a4a", 1), ("svmguide1", 2), ("svmguide1", 2000), ("clover", 1000):
        X, y, options = task(name)
        solvers = {"SMO": "smo", "OHD": "auto"} | {f"h3, {size}": ASO(size, "h3") for size in (2, 7)}
        solvers |= {f"second-order, {size}": ASO(size, "second-order") for size in (2, 7, 16, 64)}
        models = {"scikit-learn": svm.SVC(**options | {"C": C})}
        models |= {label: SVC(solver=solver, **options | {"C": C}) for label, solver in solvers.items()}
        row = {
            label: seconds(partial(model.fit, X, y), 5 if name == "a4a" else 2, warm_up=False)
            for label, model in models.items()
        }
        if any(model.fit_status_ for model in models.values()):
            raise RuntimeError(f"A fit of {name} did not converge, so its time means nothing.")
        yield f"{name}, C = {C}", row


if __name__ == "__main__":
    record([nodes, heuristics, rivals, speed], Path(__file__).with_name("aso"), __doc__)
