"""Threads, processes, interrupts and memory."""

import multiprocessing
import os
import signal
import threading
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, toy

from svmlit import SVC
from svmlit.backends.cpu import _backend
from svmlit.machine import _threads as _team
from svmlit.machine._threads import ThreadPool, thread_count
from svmlit.solvers import OHD
from svmlit.training import _schedule


@pytest.mark.parametrize(("rows", "features", "classes"), [(6000, 4, 2), (3000, 100, 2), (3000, 100, 5)])
def test_the_model_does_not_depend_on_the_threads(rows, features, classes):
    X, y = toy(rows, features, classes)
    alone = SVC(n_jobs=1, cache_size=10).fit(X, y)
    for threads in 2, 7:
        assert_same_model(SVC(n_jobs=threads, cache_size=10).fit(X, y), alone)


@pytest.mark.parametrize("density", [0.25, 1])
def test_the_cache_changes_no_bit_of_the_model(density):
    X, y = toy(2000, 200)
    X *= np.random.default_rng(1).random(X.shape) < density
    X[:, 0] = 6 * y + X[:, 1]
    uncached = SVC(C=10, solver=OHD(256), cache_size=0.1).fit(X, y)
    for cache_size in 1.5, 2.5, 100_000:
        assert_same_model(SVC(C=10, solver=OHD(256), cache_size=cache_size).fit(X, y), uncached)


def fit_toy(seed):
    return SVC(n_jobs=2).fit(*toy(3000, 20, seed=seed))


def test_fits_in_several_threads_leave_nothing_behind():
    threads, generator = threading.enumerate(), np.random.get_state()[1].copy()
    with ThreadPoolExecutor(4) as pool:
        for seed, model in enumerate(pool.map(fit_toy, range(4))):
            assert_same_model(model, fit_toy(seed))
    assert set(threading.enumerate()) <= set(threads)
    assert (np.random.get_state()[1] == generator).all()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fit_after_fork():
    in_parent = fit_toy(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same_model(pool.apply_async(fit_toy, [0]).get(timeout=120), in_parent)


@pytest.mark.parametrize("classes", [2, 6])
def test_ctrl_c_stops_all_threads_and_keeps_the_earlier_fit(classes, monkeypatch):
    small, labels = toy()
    model = SVC(C=100, n_jobs=2).fit(small, labels)
    before, threads, rounds, solve_subproblem = (
        model.decision_function(small),
        threading.enumerate(),
        [],
        _backend.solve_subproblem,
    )

    def interrupting(*arguments):
        rounds.append(threading.current_thread())
        if rounds.count(threading.main_thread()) == 2 and rounds[-1] is threading.main_thread():
            rounds.append("interrupt")
            signal.raise_signal(signal.SIGINT)
        return solve_subproblem(*arguments)

    monkeypatch.setattr(_backend, "solve_subproblem", interrupting)
    with pytest.raises(KeyboardInterrupt):
        model.fit(*toy(12_000, 5, classes))
    assert len(rounds) - rounds.index("interrupt") <= 3
    assert set(threading.enumerate()) <= set(threads)
    assert (model.decision_function(small) == before).all()


def test_the_compiled_route_returns_from_a_long_problem_and_hears_ctrl_c(monkeypatch):
    (X, y), solve, answers = toy(2040, 8), _schedule.solve_problems, []
    monkeypatch.setattr(_schedule, "solve_problems", lambda *given: answers.append(done := solve(*given)) or done)
    model = SVC(C=1e6, gamma=0.015).fit(X, y)
    assert answers[0] == 0 and answers[-1] == 1  # it was interrupted, and taken up again
    assert_promise(model, X, y)

    before = model.decision_function(X)
    monkeypatch.setattr(_schedule, "solve_problems", lambda *given: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, 1 - y)
    assert (model.decision_function(X) == before).all()


def test_long_work_is_cut_into_shares_between_which_ctrl_c_is_heard():
    ranges = []
    ThreadPool().split(lambda first, last: ranges.append((first, last)), 1000, work=100 * _team.LARGEST_SHARE)
    assert ranges == [(first, first + 10) for first in range(0, 1000, 10)]


def test_a_thread_that_comes_too_late_holds_on_to_nothing():
    array, release = np.ones(3), threading.Event()
    alive = weakref.ref(array)
    with ThreadPool(2) as pool:
        pool.executor.submit(release.wait)
        assert pool.map(array.take, range(3)) == [1, 1, 1]
        del array
        freed = alive() is None
        release.set()
    assert freed


def test_an_error_in_any_thread_is_the_one_raised():
    with ThreadPool(3) as pool, pytest.raises(ZeroDivisionError):
        pool.map(lambda item: 1 / (item - 40), range(100))


@pytest.mark.parametrize(
    ("n_jobs", "limit", "expected"),
    [
        (None, "", 6),
        (None, "2", 2),
        (None, "4,1", 4),
        (None, "99", 6),
        (None, "0", 6),
        (-1, "2", 6),
        (-2, "", 5),
        (-9, "", 1),
        (9, "2", 9),
    ],
)
def test_the_number_of_threads(n_jobs, limit, expected, monkeypatch):
    monkeypatch.setattr(_team, "core_quota", lambda: 8)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert thread_count(n_jobs) == expected


@pytest.mark.parametrize("cache_size", [0.1, 20])
@pytest.mark.parametrize("kind", ["dense", "float32", "csr", "dense csr", "narrow", "classes"])
def test_peak_memory_is_the_cache_twice_the_data_and_a_little_for_each_row(kind, cache_size):
    X, y = toy(8000, 2 if kind == "narrow" else 200, 4 if kind == "classes" else 2)
    if "csr" in kind:
        X = sp.csr_array(X * (np.random.default_rng(1).random(X.shape) < (0.2 if kind == "csr" else 0.5)))
    X = X.astype(np.float32 if kind == "float32" else np.float64)
    data = X.data.nbytes + X.indices.nbytes if sp.issparse(X) else X.nbytes
    model = SVC(cache_size=cache_size, n_jobs=2).fit(X, y)  # compiles what the measured fit needs
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= cache_size * 2**20 + 2 * data + 400 * len(y)


def test_each_pair_counts_its_own_kernel_values_whatever_the_threads():
    X, y = toy(2400, 20, classes=4)
    one, two = (SVC(solver=OHD(trace=True), n_jobs=n_jobs).fit(X, y).trace_ for n_jobs in (1, 2))
    assert [trace["kernel_values"].tolist() for trace in one] == [trace["kernel_values"].tolist() for trace in two]
