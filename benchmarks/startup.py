"""Time a whole process that imports a library and fits one small model: `python -m benchmarks.startup`."""

import os
import subprocess
import sys
import tempfile
import time

PROGRAM = """
import numpy as np
from {module} import SVC
X = np.random.default_rng(0).normal(size=(500, 10))
SVC().fit(X, X[:, 0] * X[:, 1] > 0)
"""


def process_seconds(module, cache):
    command = [sys.executable, "-c", PROGRAM.format(module=module)]
    start = time.perf_counter()
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True, timeout=600)
    return time.perf_counter() - start


def measure_startup(repeats=3):
    """Time svmlit's first process, which compiles, and the best of its later ones and of scikit-learn's."""
    with tempfile.TemporaryDirectory() as cache:
        first = process_seconds("svmlit", cache)
        later = [(process_seconds("svmlit", cache), process_seconds("sklearn.svm", cache)) for _ in range(repeats)]
    ours, theirs = zip(*later, strict=True)
    return {"svmlit, first ever": first, "svmlit, later": min(ours), "scikit-learn": min(theirs)}


def describe_startup(seconds):
    return "Start, import and first fit: " + "; ".join(f"{name} {value:.2f} s" for name, value in seconds.items())


if __name__ == "__main__":
    print(describe_startup(measure_startup()))
