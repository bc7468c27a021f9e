"""Measure what each part of the engine is worth, by running with and without it. The chapters show the results."""

import time
import warnings
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numba
import numpy as np
from sklearn.datasets import load_breast_cancer, make_classification
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from benchmarks.measure import record, seconds
from svmlit import SVC
from svmlit.backends.cpu import _precision
from svmlit.backends.cpu._backend import CpuBackend
from svmlit.backends.cpu._gradient import Gradient
from svmlit.datasets._workloads import load_workload
from svmlit.kernels import _choice as _dispatch
from svmlit.kernels import _gram, _points
from svmlit.kernels import _integer as _grid
from svmlit.machine import _threads as _team
from svmlit.machine._threads import ThreadPool
from svmlit.machine._vectors import exp2, lanes, load, store
from svmlit.solvers import OHD
from svmlit.subproblems import _lazy
from svmlit.subproblems import _smo as _local
from svmlit.theory._kernels import Kernel
from svmlit.training import _duplicates
from svmlit.training import _trainer as _training

ROWS, COLUMNS = 9600, 240


def fitter(name, **options):
    data = load_workload(name)
    return partial(SVC(**{"C": data.C, "gamma": data.gamma, "cache_size": 2000} | options).fit, data.X, data.y)


def patched_seconds(task, module, constant, value, repeats=3):
    with patch.object(module, constant, value):
        return seconds(task, repeats)


def sweep_task(X, dtype):
    """Return a function that sums ROWS x COLUMNS RBF values on one thread."""
    points = _points.Points(X, _points.Layout.suited_to(X, Kernel("rbf", 1 / X.shape[1])))
    submatrix = _gram.CompiledGram(points, points).submatrix(np.arange(ROWS), dtype, ThreadPool(), budget=np.inf)
    return partial(submatrix.expand, np.arange(COLUMNS), np.ones((1, COLUMNS)))


@numba.njit
def scalar_powers(exponents, powers):
    for k in range(len(exponents)):
        powers[k] = np.exp2(exponents[k])


@numba.njit
def vector_powers(exponents, powers):
    for k in range(0, len(exponents), lanes(exponents)):
        store(powers, k, exp2(load(exponents, k)))


def vectors():
    for dtype in np.float32, np.float64:
        exponents = np.linspace(-30, 0, 1 << 15, dtype=dtype)
        ways = {"numba loop": scalar_powers, "NumPy": np.exp2, "our vectors": vector_powers}
        times = {way: seconds(partial(run, exponents, exponents.copy()), 200) for way, run in ways.items()}
        yield dtype.__name__, {way: len(exponents) / taken / 1e9 for way, taken in times.items()}


def separate_steps(X, offsets, values):
    np.matmul(X, X[:COLUMNS].T, out=values)
    values += offsets[:, None]
    values += offsets[:COLUMNS]
    np.exp(values, out=values)
    return values @ np.ones(COLUMNS, np.float32)


def fusion():
    for width in 2, 16, 128, 784:
        X = np.random.default_rng(0).random((ROWS, width), np.float32) / np.float32(np.sqrt(width))
        with threadpool_limits(1):
            separate = seconds(partial(separate_steps, X, -(X * X).sum(1) / 2, np.empty((ROWS, COLUMNS), "f")), 20)
        times = {"BLAS and NumPy": separate} | {
            f"sweep, {dtype.__name__}": seconds(sweep_task(X, dtype), 20) for dtype in (np.float32, np.float64)
        }
        yield f"d = {width}", {way: ROWS * COLUMNS / taken / 1e9 for way, taken in times.items()}


def density():
    rng = np.random.default_rng(0)
    for share in 0.03, 0.1, 0.33, 0.6, 1:
        X, rates = rng.random((ROWS, 500)) * (rng.random((ROWS, 500)) < share), {}
        for layout, limit in ("dense", 0), ("sparse", 1):
            with patch.object(_points, "SPARSE_UP_TO", limit):
                rates[layout] = ROWS * COLUMNS / seconds(sweep_task(X, np.float32), 10) / 1e9
        yield f"{share:.0%} non-zero", rates


def integers():
    for name in "adult", "web-hard", "mnist", "fashion-10":
        fit = fitter(name)
        with patch.object(_grid, "GRID_FROM", np.inf), patch.object(_points, "rows_are_flat", return_value=False):
            floats = seconds(fit)
        yield name, {"floats": floats, "integers": seconds(fit)}


def index():
    fit = fitter("text")
    yield "text", {"without": patched_seconds(fit, _dispatch, "common_lines", lambda _: None), "with": seconds(fit)}


def threads():
    for name in "a4a", "adult", "web", "letter-2", "mnist", "checker":
        one, two = fitter(name, n_jobs=1), fitter(name, n_jobs=2)
        turns = [(seconds(one, 1), patched_seconds(two, _team, "LOOKS", 0, 1), seconds(two, 1)) for _ in range(7)]
        ways = "one thread", "two, without lingering", "two threads"
        yield name, dict(zip(ways, np.median(turns, axis=0), strict=True))


def cache():
    for name in "checker", "letter-2", "adult", "mnist", "fashion-10":
        limits = {"never cached": np.inf, "always cached": 0}
        yield name, {way: patched_seconds(fitter(name), _gram, "CACHE_FROM", at) for way, at in limits.items()}


def shrinking():
    for name in "a4a", "adult", "web", "letter-2", "mnist", "checker":
        yield name, {"without": seconds(fitter(name, shrinking=False)), "with": seconds(fitter(name))}


def merging():
    for name in "a4a", "adult", "web", "letter-2":
        fit = fitter(name)
        yield name, {"without": patched_seconds(fit, _duplicates, "WORTH_MERGING", 2), "with": seconds(fit)}


def shortcut():
    for name in "letter-26", "heart_scale":
        fit = fitter(name)
        without, whole = (_training, "solve_small", lambda *_: None), (_lazy, "MOST_PACKED", 0)
        row = {"without": patched_seconds(fit, *without), "whole Hessians": patched_seconds(fit, *whole)}
        yield name, row | {"filled as needed": seconds(fit)}


def sharing():
    data = load_workload("digits")
    fit = partial(SVC(C=10).fit, scale(data.X), data.y)
    yield "digits", {"without": patched_seconds(fit, _training, "SHARE_FROM", np.inf), "with": seconds(fit)}


def precision():
    for name in "adult", "web", "letter-2", "mnist", "checker":
        fit = fitter(name)
        yield name, {"float64 only": patched_seconds(fit, _precision, "SINGLE_FROM", np.inf), "mixed": seconds(fit)}


def recheck():
    """What the first final check finds when float32 has been used to the end."""
    verify = CpuBackend.verify

    def inspect(backend):
        if not found:
            gradient, everything = backend.gradient, np.arange(len(backend.beta))
            error = np.abs(gradient.values - gradient.exact(everything, backend.beta))
            found["largest error"], found["largest bound"] = error.max(), gradient.error.max()
            found["support vectors, %"] = 100 * np.mean(backend.beta != 0)
            found["rechecked, %"] = 100 * len(gradient.doubtful(backend.beta)) / len(everything)
            assert (error <= gradient.error).all()
        verify(backend)

    for name in "a4a", "adult", "web", "letter-2", "mnist", "checker":
        found = {}
        with (
            patch.object(CpuBackend, "verify", inspect),
            patch.object(_precision.Precision, "reconsider", return_value=False),
        ):
            fitter(name)()
        yield name, found


def newton():
    noisy = make_classification(3000, 10, flip_y=0.2, random_state=0)
    cases = {
        "breast cancer unscaled, linear, C = 100": (
            load_breast_cancer(return_X_y=True),
            {"kernel": "linear", "C": 100},
        ),
        "noisy, linear, C = 100": (noisy, {"kernel": "linear", "C": 100}),
        "noisy, RBF, C = 1e5, gamma = 1e-3": (noisy, {"C": 1e5, "gamma": 1e-3}),
    }
    for name, (data, options) in cases.items():
        row, model = {}, SVC(**options)
        for way, largest in ("SMO alone", 0), ("with Newton", _local.LARGEST_FACE):
            with warnings.catch_warnings(action="ignore"):
                taken = patched_seconds(partial(model.fit, *data), _local, "LARGEST_FACE", largest, repeats=1)
            row |= {
                f"{way}: steps": model.n_iter_[0],
                f"{way}: seconds": taken,
                f"{way}: violation": model.kkt_violation_[0],
            }
        yield name, row


def sizes():
    for name in "a4a", "adult", "letter-2", "letter-26", "mnist", "checker":
        yield (
            name,
            {f"q = {size}": seconds(fitter(name, solver=OHD(size)), 2) for size in (64, 256, 1024, 4096, "auto")},
        )


PHASES = {
    "kernel": [(_gram.CompiledSubmatrix, "sweep")],
    "local solver": [(CpuBackend, "smo")],
    "hessian": [(CpuBackend, "subproblem")],
    "selection": [(CpuBackend, "select"), (CpuBackend, "shrink")],
    "gradient": [(CpuBackend, "update"), (CpuBackend, "restore")],
    "float64 check": [(CpuBackend, "verify"), (Gradient, "exact")],
}


def time_phases(fit):
    """Return the percentage of a binary fit spent in each phase. "kernel" is the sweeps that update the gradient."""
    spent, stack = Counter(), []

    def timed(phase, method):
        def run(*arguments):
            if stack and (stack[-1], phase) != ("gradient", "kernel"):
                return method(*arguments)
            stack.append(phase)
            start = time.perf_counter()
            result = method(*arguments)
            taken = time.perf_counter() - start
            spent[stack.pop()] += taken
            spent[stack[-1] if stack else "the rest"] -= taken
            return result

        return run

    with ExitStack() as patches:
        for phase, methods in PHASES.items():
            for owner, name in methods:
                patches.enter_context(patch.object(owner, name, timed(phase, getattr(owner, name))))
        start = time.perf_counter()
        fit()
        total = time.perf_counter() - start
    spent["the rest"] += total
    return {phase: 100 * spent[phase] / total for phase in [*PHASES, "the rest"]}


def phases():
    for name in "adult-hard", "web-hard", "letter-2", "mnist", "fashion-2", "checker":
        fit = fitter(name)
        fit()
        yield name, time_phases(fit)


if __name__ == "__main__":
    parts = [
        vectors,
        fusion,
        density,
        integers,
        index,
        threads,
        cache,
        shrinking,
        merging,
        shortcut,
        sharing,
        precision,
        recheck,
        newton,
        sizes,
        phases,
    ]
    record(parts, Path(__file__).with_name("engine"), __doc__)
