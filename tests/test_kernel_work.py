"""Kernel values that several problems or rounds need are not computed again, and the shortcuts change no value."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, toy
from numpy.testing import assert_allclose
from sklearn.metrics.pairwise import rbf_kernel

from svmlit import SVC
from svmlit.kernels._choice import training_gram
from svmlit.kernels._compiled import PackedRows
from svmlit.kernels._precomputed import PrecomputedGram
from svmlit.kernels._stored import StoredMatrix
from svmlit.machine._threads import ThreadPool
from svmlit.theory._kernels import Kernel


@pytest.fixture
def swept(monkeypatch):
    """The precision, rows and columns of each sweep."""
    sweep, calls = PackedRows.sweep, []

    def watched(self, count, chosen, outputs):
        calls.append((self.dtype, self.rows[:count], chosen))
        sweep(self, count, chosen, outputs)

    monkeypatch.setattr(PackedRows, "sweep", watched)
    return calls


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
def test_a_stored_matrix_is_right_whatever_it_held_before(container):
    rng, X = np.random.default_rng(0), toy(700, 30)[0]
    X *= rng.random(X.shape) < (1 if container is np.asarray else 0.2)
    stored, K, rows = StoredMatrix(training_gram(container(X), Kernel("rbf", 0.1)), 500), rbf_kernel(X, gamma=0.1), []
    with ThreadPool(3) as pool:
        for kept, new in (0, 301), (301, 199), (500, 0), (256, 0), (255, 100), (97, 1), (1, 450), (0, 1):
            rows = [*rows[:kept], *rng.permutation(np.setdiff1d(np.arange(700), rows[:kept]))[:new]]
            table = stored.fill(np.array(rows), pool)
            assert_allclose(table[: len(rows), : len(rows)], K[np.ix_(rows, rows)], rtol=0, atol=1e-14)


@pytest.mark.parametrize("classes", [15, 100])
def test_many_classes_of_wide_rows_need_little_more_than_half_the_matrix(swept, classes):
    X, y = toy(3000, 140, classes)
    model = SVC(cache_size=40).fit(X, y)  # the whole matrix has 69 MB
    assert 0.5 < sum(len(rows) * len(columns) for _, rows, columns in swept) / 3000**2 < 0.7
    assert model.kkt_violation_.max() <= 1e-3


def test_a_short_fit_on_wide_rows_computes_each_kernel_row_once(swept):
    X, y = toy(3000, 400)
    X[:, :30] += y[:, None]
    model = SVC(C=10).fit(X, y)
    single = [(rows, columns) for dtype, rows, columns in swept if dtype == np.float32 and len(rows) > 1024]
    columns = np.concatenate([columns for _, columns in single])
    assert {len(rows) for rows, _ in single} == {3000} and len(np.unique(columns)) == len(columns) < 2000
    assert_promise(model, X, y)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("value", "message"), [(np.nan, "NaN"), (-np.inf, "infinity"), (-0.5, "not symmetric")])
def test_one_bad_entry_of_a_precomputed_matrix_is_found_anywhere(dtype, value, message):
    K, places = rbf_kernel(toy(131)[0]).astype(dtype), [0, 7, 63, 64, 127, 128, 130]
    for row, column in [(row, column) for row in places for column in places if row != column or value != -0.5]:
        spoiled = K.copy()
        spoiled[row, column] = value
        with pytest.raises(ValueError, match=message):
            PrecomputedGram(spoiled)
