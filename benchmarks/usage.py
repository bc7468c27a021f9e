"""Measure what users do around a fit: tiny calls, reading files, a million rows, and moving a widget."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from sklearn import datasets, svm

import svmlit
from benchmarks.measure import record, seconds
from benchmarks.worker import reset_peak_memory, resident_megabytes
from svmlit.datasets._workloads import checker, load_workload


def small():
    X, y = datasets.load_iris(return_X_y=True)
    for kind in "SVC", "NuSVC", "SVR", "NuSVR", "OneClassSVM":
        models, row = [getattr(library, kind)() for library in (svmlit, svm)], {}
        for call, arguments in ("fit", (X, y)), ("predict", (X[:1],)):
            ours, theirs = (1000 * seconds(partial(getattr(model, call), *arguments), 200) for model in models)
            row |= {f"{call}, ms": ours, f"{call}, times scikit-learn's": ours / theirs}
        yield kind, row


def reading():
    web, digits = load_workload("web"), load_workload("mnist")
    reals = np.random.default_rng(0).standard_normal((50_000, 20))
    cases = {"web": (web.X, web.y), "mnist": (digits.X, digits.y), "16 digits": (reals, np.arange(50_000) % 2)}
    with tempfile.TemporaryDirectory() as folder:
        sparse, table = f"{folder}/sparse", f"{folder}/table"
        for name, (X, y) in cases.items():
            datasets.dump_svmlight_file(X, y, sparse, zero_based=False)
            theirs, ours = (seconds(partial(read, sparse)) for read in (datasets.load_svmlight_file, svmlit.read_data))
            yield name, {"MB": Path(sparse).stat().st_size / 1e6, "seconds": ours, "speed-up": theirs / ours}
        np.savetxt(table, np.c_[X, y], "%.16g", ",")
        ours = seconds(partial(svmlit.read_data, table))
        yield f"{name}, as CSV", {"MB": Path(table).stat().st_size / 1e6, "seconds": ours, "speed-up": theirs / ours}


def widgets():
    for name in [name for name in svmlit.viz.__all__ if not name.startswith("plot_")]:
        controls = getattr(svmlit.viz, name)().children[0].children
        slider, times = next(control for control in controls if hasattr(control, "max")), []
        for position in np.linspace(slider.min, slider.max, 12):
            value = slider.base**position if hasattr(slider, "base") else int(position)
            times.append(1000 * seconds(partial(setattr, slider, "value", value), 1, warm_up=False))
        yield name, {"median, ms": np.median(times), "slowest, ms": max(times)}


def million():
    svmlit.SVC().fit(*checker(False, rows=5000))
    for rows in 100_000, 300_000, 1_000_000:
        data, model, baseline = checker(False, rows=rows), svmlit.SVC(C=100, gamma=30), reset_peak_memory()
        started = time.perf_counter()
        row = {"support vectors": len(model.fit(*data).support_), "seconds": time.perf_counter() - started}
        yield f"{rows:,} rows", row | ({"peak MB": resident_megabytes("VmHWM") - baseline} if baseline else {})


if __name__ == "__main__":
    record([million, small, reading, widgets], Path(__file__).with_name("usage"), __doc__)
