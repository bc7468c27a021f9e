"""A shard that is given packed rows, without any cluster."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics.pairwise import pairwise_kernels

from svmlit.backends.dask._encoding import Packed, packed, unpacked
from svmlit.backends.dask._shard import ShardRows
from svmlit.kernels._integer_sweep import CODES_IN_WORD
from svmlit.theory._kernels import Kernel

needs_words = pytest.mark.skipif(not CODES_IN_WORD, reason="this processor multiplies floats only")


def images(rows=2000):
    return np.random.default_rng(0).integers(256, size=(rows, 200)) / 255


def ready(X, kernel):
    shard = ShardRows(X, threads=1)
    return shard, shard.use(kernel, accuracy=1e-5)


def rare_value(X):
    X = np.round(X * 10)
    X[1, 0] = 10.5  # in a row that the sample skips
    return X / 10


FORMS = {
    "pixels": np.asarray,
    "mostly zero": lambda X: X * (X > 0.8),
    "far from zero": lambda X: np.round(X * 255) / 256 + 8,
    "float32": lambda X: X.astype(np.float32),
    "one value off the grid": rare_value,
    "constant": lambda X: np.full_like(X, 0.1),
}


@pytest.mark.parametrize("name", ["rbf", "linear", "poly", "sigmoid"])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_kernel_values_are_right_for_visitors_on_and_off_the_grid(form, name):
    X, rng = form(images()), np.random.default_rng(1)
    stock, weights, options = packed(X), rng.random(50), {"gamma": 0.01, "degree": 2, "coef0": 0.5}
    shard, _ = ready(stock, Kernel(name, **options))
    for visitors in stock[:50], X[:50] + rng.random((50, 200)) / 7, stock[50:100]:
        K = pairwise_kernels(X.astype(float), unpacked(visitors).astype(float), name, filter_params=True, **options)
        assert_allclose(shard.expand(np.arange(len(X)), visitors, weights), K @ weights, rtol=1e-11)
        assert_array_equal(unpacked(shard.take(np.arange(7))), X[:7])


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_packed_rows_report_what_their_floats_do(form):
    X, kernel = form(images()), Kernel("rbf", gamma=0.01)
    part = X[500:].astype(float)
    assert_allclose(ShardRows(packed(X)[500:], 1).summary()[1:], [part.mean(), (part - part[0, 0]).var()], rtol=1e-12)
    assert_allclose(ready(packed(X), kernel)[1], ready(X, kernel)[1], rtol=1e-12)


def test_a_kernel_too_narrow_for_dot_products_takes_differences():
    X = images()
    shard, _ = ready(packed(X), Kernel("rbf", gamma=1e9))
    assert_array_equal(shard.expand(np.arange(5), packed(X)[:3], np.ones(3)), [1, 1, 1, 0, 0])


@needs_words
def test_images_never_become_floats():
    X, kernel = images(20_000), Kernel("rbf", gamma=0.01)
    stock = packed(X)

    def work():
        shard, _ = ready(stock, kernel)
        shard.summary(), shard.expand(np.arange(len(X)), stock[:100], np.ones(100))
        return shard

    work()  # compiles
    tracemalloc.start()
    shard, peak = work(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert isinstance(shard.X, Packed) and peak < X.nbytes / 2
