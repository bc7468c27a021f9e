"""The benchmark's checker accepts LIBSVM's models and catches spoiled ones; the harness acts on what it finds."""

import json

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from sklearn import svm
from sklearn.datasets import load_iris
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from benchmarks import check, everyday, run
from benchmarks.check import check_model, faults
from svmlit.datasets._workloads import Workload

X, SPECIES = load_iris(return_X_y=True)
C, GAMMA = 3.0, 0.7
LABELS = pytest.mark.parametrize("y", [SPECIES == 1, SPECIES], ids=["binary", "three classes"])


def fit(y, X=X, **parameters):
    model = SVC(**{"C": C, "gamma": GAMMA, "tol": 1e-5} | parameters).fit(X, y)
    return {"support": model.support_, "dual_coef": model.dual_coef_.copy(), "intercept": model.intercept_.copy()}


def fault_names(y, model, reference=None):
    return {fault.split()[0] for fault in faults(check_model(X, y, C, GAMMA, **model), 1e-3, reference)}


@LABELS
@pytest.mark.parametrize("container", [np.asarray, csr_matrix])
def test_a_converged_model_passes(monkeypatch, y, container):
    monkeypatch.setattr(check, "BLOCK", 7)
    assert faults(check_model(container(X), y, C, GAMMA, **fit(y, container(X))), 2e-5, None) == []


def test_the_objective_is_the_sum_over_the_pairs():
    expected = 0
    for absent in range(3):
        rows = absent != SPECIES
        model = fit(SPECIES[rows], X[rows])
        beta, K = model["dual_coef"][0], rbf_kernel(X[rows][model["support"]], gamma=GAMMA)
        expected += np.abs(beta).sum() - beta @ K @ beta / 2
    assert fault_names(SPECIES, fit(SPECIES), reference=expected) == set()
    assert fault_names(SPECIES, fit(SPECIES), reference=expected * 1.0001) == {"objective"}


@LABELS
@pytest.mark.parametrize(
    ("parameters", "fault"),
    [({"tol": 0.1}, "violation"), ({"gamma": 0.71}, "violation"), ({"C": 3.001}, "infeasibility")],
)
def test_a_model_of_another_problem_is_caught(y, parameters, fault):
    assert fault in fault_names(y, fit(y, **parameters))


@LABELS
@pytest.mark.parametrize(
    ("array", "change", "fault"),
    [("dual_coef", 1e-5, "infeasibility"), ("dual_coef", np.nan, "infeasibility"), ("intercept", 0.01, "bias_error")],
)
def test_one_spoiled_number_is_caught(y, array, change, fault):
    model = fit(y)
    model[array].flat[-1] += change
    assert fault in fault_names(y, model)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("SVC", {"kernel": "poly", "coef0": 1.0, "class_weight": {0: 1, 1: 2, 2: 0.5}}),
        ("SVC", {"kernel": "linear"}),
        ("NuSVC", {"nu": 0.3}),
        ("SVR", {"epsilon": 0.2}),
        ("NuSVR", {"nu": 0.3}),
        ("OneClassSVM", {"nu": 0.3}),
    ],
)
def test_the_other_formulations_and_kernels_are_judged_too(kind, options):
    parameters = Workload(X / 4, SPECIES, C, GAMMA, None, kind, options).parameters
    for tol, expected in (1e-6, set()), (0.1, {"violation"}):
        model = getattr(svm, kind)(tol=tol, **parameters).fit(X / 4, SPECIES)
        found = check_model(
            X / 4, SPECIES, C, GAMMA, model.support_, model.dual_coef_, model.intercept_, kind, **options
        )
        assert {fault.split()[0] for fault in faults(found, 1e-3, None)} - {"bias_error"} == expected


def bench(monkeypatch, tmp_path, libraries):
    """Run the harness on iris, with the given module for each library. Return its status and results."""
    monkeypatch.setattr(run, "load_workload", lambda name: Workload(X, SPECIES, C, GAMMA, None))
    monkeypatch.setattr(run, "LIBRARIES", libraries)
    status = run.main(["--workloads", "a4a", "--no-startup", "--output", str(tmp_path / "results.json")])
    text = (tmp_path / "results.json").read_text()
    assert str(tmp_path) not in text
    return status, json.loads(text)


def test_the_harness_compares_and_reports_a_missing_peer(monkeypatch, tmp_path, capsys):
    libraries = {"svmlit": "svmlit", "scikit-learn": "sklearn.svm", "another": "no_such_library.svm"}
    status, results = bench(monkeypatch, tmp_path, libraries)
    runs = results["workloads"]["a4a"]["runs"]
    assert status == 0 and "not installed" in capsys.readouterr().out
    assert results["geometric_mean_speedup"] == pytest.approx(
        runs["scikit-learn"]["seconds"] / runs["svmlit"]["seconds"]
    )


@pytest.mark.parametrize(
    ("body", "reason"),
    [("return svm.SVC(**parameters | {'tol': 0.1})", "violation"), ("raise SystemExit(3)", "failed with status 3")],
)
def test_the_harness_fails_with_svmlit(monkeypatch, tmp_path, capsys, body, reason):
    (tmp_path / "faulty.py").write_text(
        f"from sklearn import svm\ndef SVC(solver=None, n_jobs=None, **parameters):\n    {body}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    status, _ = bench(monkeypatch, tmp_path, {"svmlit": "faulty"})
    assert status == 1 and f"svmlit on a4a: {reason}" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [{"class_weight": "balanced", "probability": True}, {"kernel": "precomputed"}])
def test_the_check_of_an_everyday_job_spells_out_the_defaults(monkeypatch, arguments):
    rows, y = rbf_kernel(X[30:]) if "kernel" in arguments else X[30:], SPECIES[30:]
    monkeypatch.setitem(everyday.EVERYDAY, "job", everyday.Job(everyday.SMALL, lambda: (rows, y), "", arguments))
    job = everyday.load_everyday("job")
    for tol, expected in (1e-5, set()), (0.3, {"violation"}):
        model = SVC(**job.parameters | {"tol": tol, "probability": "deprecated"}).fit(rows, y)
        found = check_model(
            rows, y, job.C, job.gamma, model.support_, model.dual_coef_, model.intercept_, **job.options
        )
        assert {fault.split()[0] for fault in faults(found, 1e-3, None)} == expected
