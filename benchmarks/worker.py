"""Time one library on one problem, in a process that imports no other: `python -m benchmarks.worker JOB RESULT`."""

import gc
import importlib
import pickle
import re
import signal
import sys
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

SAMPLE_ROWS = 2000  # for the warm-up, and as the batch to predict
ENOUGH_SECONDS = 4  # no further repeat starts after this long
BRIEF_SECONDS, MOST_REPEATS = 0.3, 200  # a brief task is repeated until it has taken this long
CUT_OFF = -getattr(signal, "SIGALRM", 14)  # the exit status of a process whose fit took too long
PRIMAL, DUAL = ("coef", "intercept"), ("support", "dual_coef", "intercept")
METHODS = "predict", "decision_function", "predict_proba"


def resident_megabytes(field):
    """Return Linux's count of this process's resident memory: VmRSS is the present one, VmHWM its peak."""
    return int(re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())[1]) / 1024


def reset_peak_memory():
    """Start a new peak, and return the memory in use; None where the system cannot."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
        return resident_megabytes("VmRSS")
    return None


def timings(task, repeats, brief=BRIEF_SECONDS):
    """Return the seconds of some runs, and the last one's result."""
    times = []
    while (len(times) < repeats and sum(times) < ENOUGH_SECONDS) or (len(times) < MOST_REPEATS and sum(times) < brief):
        result = None
        start = time.perf_counter()
        result = task()
        times.append(time.perf_counter() - start)
    return times, result


def cut_off(task, seconds):
    """Run a task, and have the system end the process if it takes longer than this. A peer may hold Python's lock."""
    alarm = getattr(signal, "alarm", lambda _: None)
    alarm(seconds)
    try:
        return task()
    finally:
        alarm(0)


def time_fits(module, kind, X, y, parameters, repeats, variants, limit=None):
    """Return the times of some fits after a warm-up, their peak memory and warnings, and the last model's arrays.

    ``variants`` names changes of the parameters, with which the fit is only timed. A fit with a ``limit`` may take that
    many seconds, and has no warm-up, which could take as long.
    """
    make = getattr(importlib.import_module(module), kind)
    order = np.random.default_rng(0).permutation(len(y))
    sample, batch = order[:SAMPLE_ROWS], X[np.resize(order, SAMPLE_ROWS)]
    if limit is None:
        rows = X[sample][:, sample] if parameters.get("kernel") == "precomputed" else X[sample]
        make(**parameters).fit(rows, y[sample])

    def fit():
        return make(**parameters).fit(X, y)

    gc.collect()
    baseline = reset_peak_memory()
    with warnings.catch_warnings(record=True) as caught:
        times, model = timings(fit if limit is None else partial(cut_off, fit, limit), repeats)
    return {
        "times": sorted(times)[:repeats],
        "steps": int(np.sum(getattr(model, "n_iter_", 0))),
        "peak_megabytes": None if baseline is None else round(resident_megabytes("VmHWM") - baseline, 1),
        "predicting": {
            method: {
                size: min(timings(partial(getattr(model, method), rows), 2, BRIEF_SECONDS / 6)[0])
                for size, rows in (("one row", batch[:1]), ("batch", batch))
            }
            for method in METHODS
            if hasattr(model, method)
        },
        "variants": {
            name: min(timings(partial(make(**parameters | changes).fit, X, y), repeats)[0])
            for name, changes in variants.items()
        },
        "warnings": sorted({warning.category.__name__ for warning in caught}),
        "model": {name: getattr(model, f"{name}_") for name in (PRIMAL if "Linear" in kind else DUAL)},
    }


if __name__ == "__main__":
    job, result = map(Path, sys.argv[1:])
    with job.open("rb") as stream:
        arguments = pickle.load(stream)
    warnings.simplefilter("ignore", FutureWarning)  # scikit-learn is phasing out probability=True
    result.write_bytes(pickle.dumps(time_fits(**arguments)))
