"""Measure the online learners, and repeat the comparison of Kadyrova and Pavlova. The chapters show the results."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from sklearn import svm
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import scale

from benchmarks.measure import record, seconds
from svmlit import SVC, IncrementalSVC, NormaClassifier
from svmlit.datasets._workloads import load_workload
from svmlit.selection import compare_solvers, model_report


def adding():
    data = load_workload("letter-2")
    X, y, options = data.X, data.y, {"C": data.C, "gamma": data.gamma}
    model, times = IncrementalSVC(**options).fit(X[:9999], y[:9999]), []
    for row in range(9999, 10061):
        start = time.perf_counter()
        model.partial_fit(X[row : row + 1], y[row : row + 1])
        times.append(time.perf_counter() - start)
    refit = seconds(partial(svm.SVC(cache_size=2000, **options).fit, X[:10000], y[:10000]), 2, warm_up=False)
    for label, taken in (
        ("median", np.median(times[1:])),
        ("mean", np.mean(times[1:])),
        ("the first after fit", times[0]),
    ):
        yield label, {"adding a row, ms": 1000 * taken, "a new fit, ms": 1000 * refit, "ratio": refit / taken}


def accuracy():
    for name in "svmguide1", "adult":
        data = load_workload(name)
        X, X_test, y, y_test = train_test_split(scale(data.X), data.y, random_state=0)
        models = {"SVC": SVC(), "NormaClassifier": NormaClassifier(), "in one pass": NormaClassifier(max_iter=1)}
        yield name, {label: 100 * model.fit(X, y).score(X_test, y_test) for label, model in models.items()}


def sample(name, rows, test_rows):
    data = load_workload(name)
    X, X_test, y, y_test = train_test_split(data.X, data.y, train_size=rows, test_size=test_rows, random_state=0)
    return X, y, X_test, y_test


def brief(report):
    if "refused" in report:
        return {"seconds": "too large"}
    labels = {"seconds": "seconds", "support_vectors": "SV", "bounded_support_vectors": "bounded"}
    labels |= {"free_share": "free share", "cv_error": "CV error", "xi_alpha_bound": "ξα", "test_error": "test error"}
    return {label: report[key] for key, label in labels.items() if key in report}


def dense():
    for name, report in compare_solvers(*sample("svmguide1", 1050, None), C=8, gamma=0.5).items():
        yield name, brief(report)


def sparse():
    for name, report in compare_solvers(*sample("web", 4974, 4998), cv=None, C=50, gamma=0.03).items():
        yield name, brief(report)


def costs():
    X, y, *test = sample("web", 4974, 4998)
    rows = np.r_[np.flatnonzero(y > 0)[:141], np.flatnonzero(y < 0)[:141]]
    for C in 1, 10, 100, 250, 500:
        model = SVC(C=C, gamma=0.03, solver="keerthi")
        taken = seconds(partial(model.fit, X[rows], y[rows]))
        yield (
            f"C = {C}",
            {"steps": int(model.n_iter_[0])} | brief({"seconds": taken} | model_report(model, X[rows], y[rows], *test)),
        )


if __name__ == "__main__":
    record([adding, accuracy, dense, sparse, costs], Path(__file__).with_name("online"), __doc__)
