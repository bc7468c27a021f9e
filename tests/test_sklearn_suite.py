"""scikit-learn's own tests of its SVMs, as installed, with svmlit's classes in their place."""

import inspect
import re
import sys
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from unittest.mock import patch

import pytest
import sklearn.svm

import svmlit

NAMES = "SVC", "NuSVC", "SVR", "NuSVR", "OneClassSVM", "LinearSVC", "LinearSVR"

# Tests that must fail, by a pattern of their names. One that passes is an error.
EXCLUDED = {
    "test_tweak_params": "it assigns the private _dual_coef_",
    "test_svc_raises_error_internal_representation": "it changes the private _n_support",
    "test_probability_raises_futurewarning": "probability=True is not deprecated here",
    "test_svc_nusvc_probA_probB_deprecated": "probA_ and probB_ are not deprecated here",
    r"test_negative_weight\w+(two_labels|equal_coeffs)\[partial-mask-label-1": "a negative weight is an error here",
    "test_bad_input": "it wants an error for sparse input to a model fitted on dense data, which works here",
    "test_svr_errors": "its kernel function returns the wrong shape, which fit refuses here, before predict can",
    r"test_linearsvc_parameters.*l1|test_linearsvc$|test_dense_liblinear_intercept_handling": 'it uses penalty="l1"',
    r"test_linearsvm_liblinear_sample_weight\[LinearSVC-params0": 'it uses penalty="l1"',
    r"\w+crammer_singer": "that formulation is not offered",
    r"test_linearsvc_parameters\[False-l2-hinge": "the hinge works here with dual=False too",
    "test_linear_svm_convergence_warnings": "its max_iter=2 is enough here",
}


def swapped_suite():
    swapped, spec = ModuleType("sklearn.svm"), find_spec("sklearn.svm.tests.test_svm")
    vars(swapped).update(vars(sklearn.svm), **{name: getattr(svmlit, name) for name in NAMES})
    suite = module_from_spec(spec)
    with patch.object(sklearn, "svm", swapped), patch.dict(sys.modules, {"sklearn.svm": swapped}):
        spec.loader.exec_module(suite)
    return suite


SUITE = swapped_suite()
BORROWED = {
    name: test
    for name, test in vars(SUITE).items()
    if name.startswith("test_") and re.search(rf"\b({'|'.join(NAMES)})\b", inspect.getsource(test))
}
globals().update(BORROWED)


@pytest.fixture
def global_random_seed():
    return 42  # scikit-learn's default


@pytest.fixture(autouse=True)
def exclusions(request):
    for pattern, reason in EXCLUDED.items():
        if re.match(pattern, request.node.name):
            request.applymarker(pytest.mark.xfail(reason=reason, strict=True))


def test_the_swap_took_place():
    assert SUITE.svm.SVC is svmlit.SVC and SUITE.NuSVR is svmlit.NuSVR and sklearn.svm.SVC is not svmlit.SVC
    assert len(BORROWED) > 40
