"""The inverted index for rare features, against the kernels' definitions."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise
from numpy.testing import assert_allclose, assert_array_equal

from svmlit import SVC, SVR
from svmlit.backends.cpu._gradient import Gradient
from svmlit.kernels._choice import training_gram
from svmlit.kernels._gram import square_matrix
from svmlit.kernels._inverted_index import IndexGram
from svmlit.machine._threads import ThreadPool
from svmlit.theory._dual import classification_problem
from svmlit.theory._kernels import Kernel


def documents(rows, zipf=True, words=2000):
    """Every eleventh is empty. Without Zipf's law, no word is common."""
    rng = np.random.default_rng(0)
    ranks = words ** rng.random(rows * 25) if zipf else words * rng.random(rows * 25)
    ranks[1::2] = words * rng.random(len(ranks) // 2)
    X = sp.csr_array(
        (rng.standard_normal(rows * 25) / 5, ranks.astype(np.int32), np.arange(rows + 1) * 25), (rows, words)
    )
    return sp.csr_array(X.toarray() * (np.arange(rows) % 11 > 0)[:, None])


@pytest.mark.parametrize("zipf", [True, False])
@pytest.mark.parametrize("name", ["rbf", "linear", "poly", "sigmoid"])
def test_values_equal_the_definition_over_several_pieces(name, zipf):
    X, kernel, everyone = documents(1001, zipf), Kernel(name, 0.5, 3, 0.5 * (name == "poly")), np.arange(1001)
    gram, K = training_gram(X, kernel, 1e-5), kernel(X.toarray()[:40], X.toarray())
    assert isinstance(gram, IndexGram)
    for dtype, accuracy in (np.float32, 3e-6), (np.float64, 1e-14):
        table = square_matrix(gram, everyone, dtype, ThreadPool())[:, :1001]
        assert_allclose(table[:40], K, rtol=0, atol=accuracy * np.abs(K).max())
        assert_array_equal(table, table.T)
    gradient = Gradient(classification_problem(np.ones(1001), 1.0), gram, ThreadPool())
    gradient.apply(everyone, everyone[:40], np.full(40, 0.7), np.float32)
    assert (np.abs(gradient.values - (1 - 0.7 * K.sum(axis=0))) <= gradient.error).all()


@pytest.mark.parametrize("solver", ["auto", "smo"])
@pytest.mark.parametrize("kind", [SVC, SVR])
def test_fits_keep_the_promise_and_predict_unseen_words(kind, solver):
    everything = documents(900)
    X, new, y = everything[:700], everything[700:], np.arange(700) % 2
    model = kind(gamma=1.0, solver=solver, cache_size=1).fit(X, y)
    assert_promise(model, X, y)
    wide = [
        sp.csr_array((part.data, part.indices * 1000, part.indptr), (part.shape[0], 2_000_000)) for part in (X, new)
    ]
    hashed = kind(gamma=1.0, solver=solver, cache_size=1, n_jobs=1).fit(wide[0], y)
    assert hashed.dual_objective_ == pytest.approx(model.dual_objective_, rel=1e-5)
    for fitted, rows in (model, new), (hashed, wide[1]):
        K = Kernel("rbf", 1.0)(new.toarray(), X[fitted.support_].toarray())
        values = getattr(fitted, "decision_function", fitted.predict)(rows)
        assert_allclose(values, K @ fitted.dual_coef_.toarray()[0] + fitted.intercept_, rtol=0, atol=1e-12)
