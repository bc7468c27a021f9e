"""Measure SVCCV on a 7 by 7 grid with five folds: beside GridSearchCV, and without each thing that it shares."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sklearn import svm
from sklearn.model_selection import GridSearchCV

import svmlit
from benchmarks.measure import record, seconds
from svmlit.datasets._workloads import load_workload
from svmlit.selection import _paths

WORKLOADS = "svmguide1", "a4a"
GRID = {"C": 4.0 ** np.arange(-1, 6), "gamma": 4.0 ** np.arange(-5, 2)}
TURNS, ENOUGH_SECONDS = 5, 90


def coarse_search():
    return svmlit.SVCCV(Cs=GRID["C"], gammas=GRID["gamma"], refine=0)


def median_seconds(tasks):
    """Return each task's median time. They take turns, and one that has run for long enough sits out."""
    times = {name: [] for name in tasks}
    for name in list(tasks) * TURNS:
        if sum(times[name]) < ENOUGH_SECONDS:
            times[name].append(seconds(tasks[name], 1, warm_up=False))
    return {name: np.median(taken) for name, taken in times.items()}


def peers():
    for name in WORKLOADS:
        data = load_workload(name)
        searches = {
            "SVCCV": coarse_search(),
            "svmlit.SVC": GridSearchCV(svmlit.SVC(), GRID, n_jobs=2),
            "scikit-learn": GridSearchCV(svm.SVC(), GRID, n_jobs=2),
        }
        for way, search in searches.items():  # starts the processes, and loads the kernels
            some = slice(None, None, 10 if way == "scikit-learn" else 1)
            search.fit(data.X[some], data.y[some])
        times = median_seconds({way: partial(search.fit, data.X, data.y) for way, search in searches.items()})
        ours, _, theirs = (search.cv_results_["mean_test_score"] for search in searches.values())
        row = {f"speed-up over {way}": times[way] / times["SVCCV"] for way in list(searches)[1:]}
        yield name, {"seconds": times["SVCCV"], **row, "largest difference of scores": np.abs(ours - theirs).max()}


def from_zero(folds, piece, *rest, batch_paths=_paths.batch_paths):
    paths = [batch_paths(folds, piece._replace(Cs=[C]), *rest) for C in piece.Cs]
    return [[path[fold][0] for path in paths] for fold in range(len(folds))]


def fold_by_fold(folds, *rest, batch_paths=_paths.batch_paths):
    return [batch_paths([fold], *rest)[0] for fold in folds]


WITHOUT = {
    "all shared": nullcontext,
    "a batch for each C": partial(patch.object, _paths, "batch_paths", from_zero),
    "a batch for each fold": partial(patch.object, _paths, "batch_paths", fold_by_fold),
}


def sharing():
    for name in WORKLOADS:
        data, searches = load_workload(name), {way: coarse_search() for way in WITHOUT}

        def fit(way, data=data, searches=searches):
            with WITHOUT[way]():
                searches[way].fit(data.X, data.y)

        fit("all shared")
        for way, taken in median_seconds({way: partial(fit, way) for way in WITHOUT}).items():
            yield f"{name}, {way}", {"seconds": taken, "thousand steps": searches[way].n_iter_ / 1000}


if __name__ == "__main__":
    record([peers, sharing], Path(__file__).with_name("search"), __doc__)
