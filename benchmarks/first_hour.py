"""What a new user tries in a first hour. With an empty NUMBA_CACHE_DIR, its time is nearly all compiling."""

import json
import time

import numpy as np
import scipy.sparse as sp
from sklearn import datasets
from sklearn.preprocessing import scale

import svmlit


def steps():
    iris, digits = datasets.load_iris(return_X_y=True), datasets.load_digits(return_X_y=True)
    X, y = datasets.make_classification(6000, 20, flip_y=0.1, random_state=0)
    text = sp.random_array((3000, 20_000), density=0.002, format="csr", rng=0)
    yield "irises", lambda: svmlit.SVC().fit(*iris).predict(iris[0])
    yield "digits, probabilities", lambda: svmlit.SVC(probability=True).fit(*digits).predict_proba(digits[0])
    yield "6000 rows", lambda: svmlit.SVC().fit(X, y).predict(X)
    yield "float32", lambda: svmlit.SVC().fit(X.astype(np.float32), y).predict(X.astype(np.float32))
    yield "regression", lambda: svmlit.SVR().fit(X[:2000], scale(X[:2000, 0])).predict(X)
    yield "text", lambda: svmlit.SVC().fit(text, y[:3000]).predict(text)
    yield "linear kernel", lambda: svmlit.SVC(kernel="linear").fit(X[:3000], y[:3000]).predict(X)
    yield "search", lambda: svmlit.SVCCV(refine=0, Cs=[1, 10]).fit(X[:600], y[:600])
    yield "incremental", lambda: svmlit.IncrementalSVC().fit(X[:300], y[:300]).partial_fit(X[300:330], y[300:330])


def timed(task):
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


if __name__ == "__main__":
    print(json.dumps({name: timed(task) - timed(task) for name, task in steps()}))
