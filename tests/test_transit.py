"""Rows arrive at a worker bit for bit as they left."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics.pairwise import pairwise_kernels

from svmlit.backends.dask._encoding import MIXER, SLOT_BITS, DictionaryEncoded, decode, encode
from svmlit.backends.dask._shard import ShardRows
from svmlit.kernels._integer import IntegerGram
from svmlit.kernels._integer_sweep import INTEGERS_IN_LANE
from svmlit.theory._kernels import Kernel

ODD_VALUES = [0.0, -0.0, np.nan, np.inf, 1e-45, 1.0, 1 + 2.0**-23]


def sent(X):
    return decode(pickle.loads(pickle.dumps(encode(X))))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("count", "encodes"), [(7, True), (256, True), (257, False)])
def test_dense_rows(dtype, count, encodes):
    X = np.resize(np.r_[ODD_VALUES, np.arange(2, count - 5)], (60, 50)).astype(dtype)
    for rows in X, X.T, X[:0]:
        arrived = sent(rows)
        assert (arrived.dtype, arrived.shape, arrived.tobytes()) == (dtype, rows.shape, rows.tobytes())
    assert isinstance(encode(X), DictionaryEncoded) == encodes


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csr_matrix])
def test_sparse_rows(kind):
    X = kind(np.random.default_rng(0).poisson(0.3, (100, 80)) / 7)
    assert isinstance(encode(X), DictionaryEncoded) and sent(X).format == "csr"
    assert np.array_equal(sent(X).toarray(), X.toarray())


def test_values_that_all_want_the_last_slot():
    products = [(2**SLOT_BITS - 1 << 64 - SLOT_BITS) + k for k in range(256)]
    bits = np.array([product * pow(MIXER, -1, 2**64) % 2**64 for product in products], np.uint64)
    X = np.resize(bits.view(np.float64), (40, 40))
    assert isinstance(encode(X), DictionaryEncoded) and sent(X).tobytes() == X.tobytes()


@pytest.mark.parametrize("name", ["rbf", "linear", "poly", "sigmoid"])
@pytest.mark.parametrize(
    ("form", "on_grid"),
    [
        (lambda q: q / 255, True),
        (lambda q: q * (q > 190) / 255, True),
        (lambda q: (q / 255).astype(np.float32), True),
        (lambda q: np.sqrt(q) / 16, False),
    ],
    ids=["dense", "mostly zero", "rounded to float32", "on no grid"],
)
def test_encoded_rows_have_the_kernel_values_of_the_definition(name, form, on_grid):
    X, weights = form(np.random.default_rng(0).integers(256, size=(1600, 203))), np.linspace(0, 1, 99)
    shard, columns, options = ShardRows(X[:1501], 1), encode(X[1501:]), {"gamma": 0.01, "degree": 3, "coef0": 0.5}
    shard.use(Kernel(name, **options), 1e-9)
    assert isinstance(shard.gram(columns), IntegerGram) == (on_grid and INTEGERS_IN_LANE > 0)
    K = pairwise_kernels(X[:1501].astype(float), X[1501:].astype(float), name, filter_params=True, **options)
    np.testing.assert_allclose(shard.expand(np.arange(1501), columns, weights), K @ weights, rtol=1e-13)
