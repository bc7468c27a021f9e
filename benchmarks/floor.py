"""The least time for a fit or a prediction: every row has to meet every support vector of its problems once."""

import time

import numpy as np

from benchmarks.check import binary_problems
from svmlit.kernels._choice import training_gram
from svmlit.machine._threads import ThreadPool, thread_count
from svmlit.theory._kernels import Kernel


def needed_values(workload, support, dual_coef):
    """Count the pairs of a row and a support vector that share a binary problem."""
    if "SVC" not in workload.kind:
        return len(workload.y) * len(support)
    codes = np.unique(workload.y, return_inverse=True)[1]
    meets = np.zeros((len(codes), codes.max() + 1), bool)
    for rows, _, beta in binary_problems(workload.y, support, dual_coef):
        meets[np.ix_(np.arange(len(codes))[rows][beta != 0], np.unique(codes[rows]))] = True
    return int(meets.sum(axis=0) @ np.bincount(codes))


def best_rate(workload, dtype=np.float32):
    """Return the kernel values a second of the sweep on these rows, packed beforehand, on all cores."""
    options = workload.options
    kernel = Kernel(options.get("kernel", "rbf"), workload.gamma, coef0=options.get("coef0", 0.0))
    gram, rows = training_gram(workload.X, kernel, 1), np.arange(min(len(workload.y), 20_000))
    columns, times = rows[:1920], []
    with ThreadPool(thread_count(None)) as pool:
        submatrix = gram.submatrix(rows, dtype, pool, budget=np.inf)
        for _ in range(4):
            start = time.perf_counter()
            submatrix.expand(columns, np.ones((1, len(columns))))
            times.append(time.perf_counter() - start)
    return len(rows) * len(columns) / min(times)


def floor_seconds(workload, support, dual_coef):
    if workload.options.get("kernel") in ("precomputed", "linear"):
        return None
    return needed_values(workload, support, dual_coef) / best_rate(workload)
