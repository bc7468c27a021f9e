"""Measure what each part of the engine is worth, by running with and without it. The chapters show the results."""

import ast
import time
import warnings
from collections import Counter
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import numba
import numpy as np
from sklearn.datasets import load_breast_cancer, make_classification
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

import svmlit
from benchmarks.everyday import EVERYDAY, load_everyday, load_job
from benchmarks.floor import best_rate
from benchmarks.linear import LINEAR
from benchmarks.measure import record, seconds
from benchmarks.search import GRID
from benchmarks.worker import SAMPLE_ROWS
from svmlit import SVC, SVCCV
from svmlit.backends.cpu import _precision
from svmlit.backends.cpu._backend import CpuBackend
from svmlit.backends.cpu._gradient import Gradient
from svmlit.datasets._workloads import load_workload
from svmlit.kernels import _choice, _compiled, _integer, _lazy, _points, _signs
from svmlit.machine import _threads
from svmlit.machine._threads import ThreadPool
from svmlit.machine._vectors import exp2, lanes, load, store
from svmlit.solvers import OHD
from svmlit.solvers.linear import _rounds
from svmlit.subproblems import _smo_newton
from svmlit.subproblems._momentum import STEPS
from svmlit.subproblems._smo import smo_steps
from svmlit.theory._kernels import Kernel
from svmlit.training import _duplicates, _schedule, _trainer

ROWS, COLUMNS = 9600, 240


def fitter(name, **options):
    if name in EVERYDAY:
        data = load_everyday(name)
        return partial(getattr(svmlit, data.kind)(**data.parameters | options).fit, data.X, data.y)
    data = load_workload(name)
    return partial(SVC(**{"C": data.C, "gamma": data.gamma, "cache_size": 2000} | options).fit, data.X, data.y)


def patched_seconds(task, module, constant, value, repeats=3):
    with patch.object(module, constant, value):
        return seconds(task, repeats)


def sweep_task(X, dtype):
    """Return a function that sums ROWS x COLUMNS RBF values on one thread."""
    points = _points.Points(X, _points.Layout.suited_to(X, Kernel("rbf", 1 / X.shape[1])))
    submatrix = _compiled.CompiledGram(points, points).submatrix(np.arange(ROWS), dtype, ThreadPool(), budget=np.inf)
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


def switched_off(task, *changes, turns=5):
    """Return a task's median time with these attributes patched, and as it is. The two take turns."""
    times = {"without": [], "with": []}
    for way in list(times) * (turns + 1):
        with ExitStack() as patches:
            for change in changes if way == "without" else ():
                patches.enter_context(patch.object(*change))
            times[way].append(seconds(task, 1, warm_up=False))
    return {way: np.median(taken[1:]) for way, taken in times.items()}


def searcher(name):
    data = load_workload(name)
    return partial(SVCCV(Cs=GRID["C"], gammas=GRID["gamma"], refine=0, refit=False).fit, data.X, data.y)


NO_INTEGERS = _integer, "GRID_FROM", np.inf


def binary():
    for name in "a4a", "adult", "web-hard":
        yield name, switched_off(fitter(name), NO_INTEGERS, (_points, "rows_are_binary", lambda *_: False), turns=3)


def medians():
    for name in "churn-proba", "insured", "hotel":
        yield name, switched_off(fitter(name), (_points, "MEDIAN_FROM", np.inf))


def integers():
    for name in "mnist", "fashion-10":
        yield name, switched_off(fitter(name), NO_INTEGERS, turns=3)


def docstrings():
    """Return the longer docstrings of some installed packages, labelled by two groups of packages."""
    texts, labels = [], []
    for number, package in enumerate(["scipy", "sklearn", "sympy", "pandas", "numpy", "matplotlib", "dask", "numba"]):
        for path in sorted(Path(find_spec(package).origin).parent.rglob("*.py")):
            for node in [] if "tests" in path.parts else ast.walk(ast.parse(path.read_bytes())):
                if (
                    isinstance(node, ast.FunctionDef | ast.ClassDef)
                    and len(text := ast.get_docstring(node) or "") > 300
                ):
                    texts.append(text)
                    labels.append(number % 2)
    return texts, labels


def index():
    (texts, labels), no_index = docstrings(), (_choice, "common_features", lambda _: None)
    for name, length in ("words", 1), ("word pairs", 2):
        X = TfidfVectorizer(ngram_range=(1, length), min_df=length).fit_transform(texts)
        yield f"docstrings, {name}", switched_off(partial(SVC().fit, X, labels), no_index, turns=3)
    yield "text", switched_off(fitter("text"), no_index, turns=3)


def signs():
    for name in "adult", "letter-2", "mnist":
        yield (
            name,
            switched_off(
                partial(fitter(name)().predict, load_workload(name).X[:20_000]), (_signs, "SIGNS_FROM", np.inf)
            ),
        )


def batches():
    """The time to predict a batch, as a multiple of its floor. A class needs only float32, a value needs float64."""
    for name in EVERYDAY:
        data, row = load_everyday(name), {}
        if "kernel" not in data.options and "probability" not in data.parameters:
            model, X = fitter(name)(), data.X[np.resize(np.arange(len(data.y)), SAMPLE_ROWS)]
            methods = {"classes": (model.predict, np.float32)} if hasattr(model, "decision_function") else {}
            methods["values"] = getattr(model, "decision_function", model.predict), np.float64
            for result, (method, dtype) in methods.items():
                floor = SAMPLE_ROWS * len(model.support_) / max(best_rate(data, dtype) for _ in range(3))
                row[result] = seconds(partial(method, X), 12) / floor
            yield name, row


def threads():
    for name in "a4a", "adult", "web", "letter-2", "mnist", "checker":
        one, two = fitter(name, n_jobs=1), fitter(name, n_jobs=2)
        turns = [(seconds(one, 1), patched_seconds(two, _threads, "SPINS", 0, 1), seconds(two, 1)) for _ in range(7)]
        ways = "one thread", "two, without spin-waiting", "two threads"
        yield name, dict(zip(ways, np.median(turns, axis=0), strict=True))


def cache():
    for name in "checker", "letter-2", "adult", "mnist", "fashion-10":
        limits = {"never cached": np.inf, "always cached": 0}
        yield name, {way: patched_seconds(fitter(name), _compiled, "CACHE_FROM", at) for way, at in limits.items()}


def shrinking():
    for name in "a4a", "adult", "web", "letter-2", "mnist", "checker":
        yield name, {"without": seconds(fitter(name, shrinking=False)), "with": seconds(fitter(name))}


def merging():
    for name in "a4a", "adult", "web", "letter-2":
        yield name, switched_off(fitter(name), (_duplicates, "WORTH_MERGING", 2))


def small():
    tasks = {name: fitter(name) for name in ("heart_scale", "letter-26")} | {
        "search on svmguide1": searcher("svmguide1")
    }
    for name, task in tasks.items():
        yield name, switched_off(task, (_trainer.Cpu, "solve_small", lambda *_: None), turns=3)


def lazy():
    for name, task in (
        ("letter-26", fitter("letter-26", cache_size=200)),
        ("search on svmguide1", searcher("svmguide1")),
    ):
        yield name, switched_off(task, (_lazy, "MOST_PACKED", 0))


def one_at_a_time(batch, numbers, gram, budget, groups_of=_schedule.groups_of):
    return (group for one in numbers[:, None] for group in groups_of(batch, one, gram, budget))


def sharing():
    data = load_workload("digits")
    for name, task in ("digits", partial(SVC(C=10).fit, scale(data.X), data.y)), ("search on a4a", searcher("a4a")):
        yield name, switched_off(task, (_schedule, "groups_of", one_at_a_time), turns=3)


def plain_steps(work, box, variables, split, rule, kernel_rows, max_steps, momentum):
    momentum.counts[STEPS] += smo_steps(work, box, rule, kernel_rows, max_steps - momentum.counts[STEPS])


def momentum():
    """Compiled code cannot be patched, so this measures problems that the driver solves."""
    plain = _smo_newton, "smo_with_momentum", plain_steps
    for name in "a4a", "letter-2", "churn-gram", "hotel", "insured-300":
        fit = fitter(name)
        with patch.object(*plain):
            steps = {"without": np.sum(fit().n_iter_)}
        measures = {"steps": steps | {"with": np.sum(fit().n_iter_)}, "seconds": switched_off(fit, plain, turns=3)}
        yield name, {f"{unit} {way}": cells[way] for unit, cells in measures.items() for way in cells}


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
        row, model = {}, SVC(solver=OHD(1024), **options)  # the driver, whose Python can be patched
        for way, largest in ("SMO alone", 0), ("with Newton", _smo_newton.MOST_FREE):
            with warnings.catch_warnings(action="ignore"):
                taken = patched_seconds(partial(model.fit, *data), _smo_newton, "MOST_FREE", largest, repeats=1)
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
    "kernel": [(_compiled.PackedRows, "sweep")],
    "subproblem solver": [(CpuBackend, "smo"), (_schedule, "solve_problems")],
    "Hessian": [(CpuBackend, "subproblem"), (_schedule.StoredMatrix, "fill")],
    "selection": [(CpuBackend, "select"), (CpuBackend, "shrink")],
    "gradient": [(CpuBackend, "update"), (CpuBackend, "restore")],
    "float64 check": [(CpuBackend, "verify"), (Gradient, "exact")],
}


def time_phases(fit):
    """Return the percentage of a fit spent in each phase. "kernel" is the sweeps that update the gradient."""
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
    large = "adult-hard", "web-hard", "letter-2", "mnist", "fashion-2", "checker"
    for name in *large, "insured", "insured-300", "hotel", "cells", "reviews", "encoded":
        fit = fitter(name, n_jobs=1 if name == "encoded" else None)  # its pairs of classes must take turns
        fit()
        yield name, time_phases(fit)


def linear():
    """Seconds for each way to solve the linear kernel; the most is what any one is given."""
    most, ways = (
        5,
        {
            "Cholesky": {"coordinate_passes": lambda *_: 0},
            "conjugate gradients": {"coordinate_passes": lambda *_: 0, "factorises": lambda *_: False},
            "coordinate descent": {"coordinate_passes": lambda *_: 1e9, "HALVING_PASSES": 1e9},
        },
    )

    def timed(data, solver):
        model = getattr(svmlit, data.kind)(**data.parameters, solver=solver, max_time=most)
        with warnings.catch_warnings(action="ignore"):
            model.fit(data.X[::10], data.y[::10])
            taken = seconds(partial(model.fit, data.X, data.y), 1, warm_up=False)
            return (
                "not reached"
                if model.fit_status_
                else min(taken, seconds(partial(model.fit, data.X, data.y), 1, False))
            )

    for name in "cancer-raw", "churn-raw", "insured-linear", "encoded-linear", "reviews-linear":
        data = load_job(LINEAR[name])
        row = {"auto": timed(data, "auto"), "OHD": timed(data, "ohd")}
        for way, changes in ways.items():
            with patch.multiple(_rounds, **changes):
                row[way] = "too large" if way == "Cholesky" and data.X.shape[1] > 2048 else timed(data, "newton")
        yield name, row


if __name__ == "__main__":
    parts = [
        vectors,
        fusion,
        density,
        medians,
        binary,
        integers,
        signs,
        batches,
        index,
        threads,
        cache,
        shrinking,
        merging,
        small,
        lazy,
        momentum,
        sharing,
        precision,
        recheck,
        newton,
        sizes,
        phases,
        linear,
    ]
    record(parts, Path(__file__).with_name("engine"), __doc__)
