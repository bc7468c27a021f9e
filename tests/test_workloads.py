"""Published objectives on real data."""

import numpy as np
import pytest
from audit import assert_promise

from benchmarks.check import check_model, faults
from svmlit import SVC

BINARY = ["a4a", "adult", "adult-hard", "web", "web-hard", "letter-2", "mnist", "checker"]


@pytest.mark.parametrize("name", [*BINARY, pytest.param("fashion-2", marks=pytest.mark.slow)])
def test_objective_equals_the_reference(workload, name):
    data = workload(name)
    model = SVC(C=data.C, gamma=data.gamma, cache_size=2000).fit(data.X, data.y)
    assert model.dual_objective_[0] == pytest.approx(data.objective, rel=1e-5)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("name", ["a4a", "web", "letter-2", "letter-26", "mnist", "checker"])
def test_the_promise_holds_by_an_independent_check(workload, name, tol):
    data = workload(name)
    model = SVC(C=data.C, gamma=data.gamma, tol=tol).fit(data.X, data.y)
    measures = check_model(data.X, data.y, data.C, data.gamma, model.support_, model.dual_coef_, model.intercept_)
    assert faults(measures, tol, data.objective) == []
    assert model.kkt_violation_.max() == pytest.approx(measures["violation"], abs=1e-9)


def test_a4a_gives_the_objective_of_orchels_thesis(workload):
    data = workload("a4a")
    assert np.round(SVC(C=1, gamma=1).fit(data.X, data.y).dual_objective_[0], 2) == 1500.58


@pytest.mark.parametrize(("name", "objective"), [("heart_scale", 100.8773), ("svmguide1", 595.596)])
def test_libsvms_small_examples(workload, name, objective):
    data = workload(name)
    model = SVC(C=data.C, gamma=data.gamma).fit(data.X, data.y)
    assert model.dual_objective_[0] == pytest.approx(objective, rel=1e-5)
    assert_promise(model, data.X, data.y)


def test_the_bias_on_heart_scale(workload):
    data = workload("heart_scale")
    assert SVC(gamma=1 / 13).fit(data.X, data.y).intercept_[0] == pytest.approx(-0.4245, abs=1e-3)
