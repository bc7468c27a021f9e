"""Models that users have pickled keep opening. Never replace a fixture: add one when the stored attributes change."""

import pickle
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from sklearn import svm
from sklearn.base import clone
from sklearn.datasets import load_iris

STORED = Path(__file__).with_name("stored")


def test_the_first_layout():
    """The fixture is ``SVC(C=10, tol=1e-8, solver=OHD(32))``, fitted on the irises with their names as labels."""
    iris = load_iris()
    X, y = iris.data, iris.target_names[iris.target]
    model, theirs = pickle.loads((STORED / "svc-1.pickle").read_bytes()), svm.SVC(C=10, tol=1e-8).fit(X, y)
    assert_allclose(model.decision_function(X), theirs.decision_function(X), atol=1e-4)
    assert np.array_equal(model.predict(X), theirs.predict(X))
    assert model.solver.size == 32 and model.kkt_violation_.max() <= 1e-8
    assert_allclose(clone(model).fit(X, y).dual_objective_, model.dual_objective_, rtol=1e-10)


def test_the_first_layout_of_the_online_learners_goes_on_learning():
    """The fixture holds the four learners, after the irises with even numbers."""
    X, y = load_iris(return_X_y=True)
    for stored in pickle.loads((STORED / "online-1.pickle").read_bytes()):
        models = stored, clone(stored).partial_fit(X[::2], y[::2])
        resumed, unbroken = (
            getattr(model.partial_fit(X[1::2], y[1::2]), "decision_function", model.predict)(X) for model in models
        )
        assert_allclose(resumed, unbroken, atol=1e-6)
