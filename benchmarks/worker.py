"""Time one library on one problem, in a process that imports no other: `python -m benchmarks.worker JOB RESULT`."""

import gc
import importlib
import pickle
import re
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

WARM_UP_ROWS = 2000
ENOUGH_SECONDS = 60  # no further repeat starts after this much fitting


def resident_megabytes(field):
    """Return Linux's count of this process's resident memory: VmRSS is the present one, VmHWM its peak."""
    return int(re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())[1]) / 1024


def reset_peak_memory():
    """Start a new peak, and return the memory in use; None where the system cannot."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
        return resident_megabytes("VmRSS")
    return None


def time_fits(module, X, y, parameters, repeats):
    """Return the times of some fits after a warm-up, their peak memory and warnings, and the last model's arrays."""
    SVC = importlib.import_module(module).SVC
    sample = np.random.default_rng(0).permutation(len(y))[:WARM_UP_ROWS]
    SVC(**parameters).fit(X[sample], y[sample])
    gc.collect()
    baseline, times = reset_peak_memory(), []
    with warnings.catch_warnings(record=True) as caught:
        while len(times) < repeats and sum(times) < ENOUGH_SECONDS:
            model = SVC(**parameters)
            gc.collect()
            start = time.perf_counter()
            model.fit(X, y)
            times.append(time.perf_counter() - start)
    return {
        "times": times,
        "steps": int(np.sum(getattr(model, "n_iter_", 0))),
        "peak_megabytes": None if baseline is None else round(resident_megabytes("VmHWM") - baseline, 1),
        "warnings": sorted({warning.category.__name__ for warning in caught}),
        "model": {"support": model.support_, "dual_coef": model.dual_coef_, "intercept": model.intercept_},
    }


if __name__ == "__main__":
    job, result = map(Path, sys.argv[1:])
    with job.open("rb") as stream:
        arguments = pickle.load(stream)
    result.write_bytes(pickle.dumps(time_fits(**arguments)))
