"""Measure training on a local Dask cluster of one-thread workers: a call, and whole fits by where their time goes."""

import pickle
import time
from collections import Counter
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from distributed import Client

from benchmarks.measure import record, seconds
from svmlit import SVC
from svmlit.backends.dask._cluster import Cluster
from svmlit.datasets._workloads import load_workload

SIZES = 1000, 3000, 10_000, 20_000, 60_000


def local_cluster(workers):
    return Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def calls():
    """The time of a call that asks for no rows, and of one that asks for a thousand images."""
    X = np.random.default_rng(0).random((2000, 784))
    with local_cluster(1) as client:
        (cluster := Cluster(client, X)).place()
        empty, full = (seconds(lambda n=n: cluster.call("take", lambda _: (np.arange(n),)), 50) for n in (0, 1000))
        cluster.close()
    yield "loopback", {"ms a call": 1000 * empty, "MB a second": X[:1000].nbytes / 1e6 / (full - empty)}


def megabytes(message):
    buffers = []
    return (len(pickle.dumps(message, 5, buffer_callback=buffers.append)) + sum(b.raw().nbytes for b in buffers)) / 1e6


@contextmanager
def counted_calls():
    call, totals = Cluster.call, Counter()

    def counted(cluster, method, arguments=lambda shard: ()):
        started = time.perf_counter()
        answers = call(cluster, method, arguments)
        totals.update({"seconds in calls": time.perf_counter() - started, "calls": 1, "rounds": int(method == "step")})
        totals["MB"] += megabytes(answers) + sum(megabytes(arguments(shard)) for shard in cluster.shards)
        return answers

    with patch.object(Cluster, "call", counted):
        yield totals


def fits():
    """The first rows of fashion-2: in one process with one thread, and on one worker and on two."""
    data = load_workload("fashion-2")

    def timed(rows, **options):
        model = SVC(**data.parameters, **options)
        taken = seconds(lambda: model.fit(data.X[:rows], data.y[:rows]), 1, warm_up=False)
        return {"rows": rows, "seconds": taken, "objective": f"{model.dual_objective_[0]:.2f}"}

    timed(1000), timed(3000)  # loads the kernels
    for rows in SIZES:
        yield f"{rows} rows, no cluster", {"workers": 0} | timed(rows, n_jobs=1)
    for workers in 1, 2:
        with local_cluster(workers) as client:
            timed(3000, client=client)
            for rows in SIZES:
                with counted_calls() as totals:
                    row = {"workers": workers} | timed(rows, client=client)
                yield f"{rows} rows, {workers} workers", row | totals


def floats():
    """All of fashion-2, with each pixel stretched by its own factor near 1, which takes the data off their grid."""
    data = load_workload("fashion-2")
    X, row = data.X * np.linspace(0.999, 1.001, data.X.shape[1]), {}
    for workers, label in (1, "one worker"), (2, "two"):
        with local_cluster(workers) as client:
            model = SVC(**data.parameters, client=client).fit(X[:3000], data.y[:3000])
            row[label] = seconds(partial(model.fit, X, data.y), 1, warm_up=False)
    yield "off the grid", row | {"two against one": row["one worker"] / row["two"]}


if __name__ == "__main__":
    record([calls, fits, floats], Path(__file__).with_name("cluster"), __doc__)
