"""The readers, and the workloads on the real data."""

import gzip

import numpy as np
import pytest
from scipy.sparse import issparse
from sklearn.svm import SVC

from benchmarks.check import check_model, faults
from svmlit.datasets._readers import read_idx, read_svmlight
from svmlit.datasets._workloads import OTHERS, RECIPES, load_workload

# rows, features, classes, sparse
FORMS = {
    "a4a": (4_781, 123, 2, False),
    "adult": (32_561, 123, 2, False),
    "adult-hard": (32_561, 123, 2, True),
    "web": (49_749, 300, 2, True),
    "web-hard": (49_749, 300, 2, True),
    "letter-2": (15_000, 16, 2, False),
    "letter-26": (15_000, 16, 26, False),
    "mnist": (10_000, 784, 2, False),
    "fashion-2": (60_000, 784, 2, False),
    "fashion-10": (20_000, 784, 10, False),
    "checker": (100_000, 2, 2, False),
    "adult-linear": (32_561, 123, 2, False),
    "poly": (15_000, 16, 2, False),
    "weighted": (4_781, 123, 2, False),
    "rare": (200_000, 20, 2, False),
    "digits": (3_000, 784, 10, False),
    "real-wide": (10_000, 784, 2, False),
    "text": (15_000, 60_000, 2, True),
    "svr": (20_000, 10, 20_000, False),
    "nu-svr": (20_000, 10, 20_000, False),
    "nu-svc": (32_561, 123, 2, False),
    "one-class": (32_561, 123, 2, False),
    "heart_scale": (270, 13, 2, False),
    "svmguide1": (3_089, 4, 2, False),
}


@pytest.mark.parametrize("name", RECIPES)
def test_workload_has_its_published_form(workload, name):
    problem = workload(name)
    X, classes = problem.X, np.unique(problem.y).tolist()
    assert (*X.shape, len(classes), issparse(X)) == FORMS[name]
    assert len(problem.y) == X.shape[0] and X.dtype == np.float64
    assert X.indices.dtype == X.indptr.dtype == np.int32 if issparse(X) else X.flags.c_contiguous
    assert name in OTHERS or (classes == [-1, 1]) == (problem.objective is not None)


@pytest.mark.parametrize("name", ["heart_scale", "svmguide1", "a4a", "letter-2"])
def test_libsvm_reaches_the_reference_objective(workload, name):
    problem = workload(name)
    X, y, C, gamma = problem.X, problem.y, problem.C, problem.gamma
    model = SVC(C=C, gamma=gamma, tol=5e-4).fit(X, y)
    measures = check_model(X, y, C, gamma, model.support_, model.dual_coef_, model.intercept_)
    assert faults(measures, 1e-3, problem.objective) == []


def test_an_unknown_workload_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"no workload 'a5a'.*a4a, adult"):
        load_workload("a5a")


@pytest.mark.parametrize(
    ("ci", "outcome"), [("true", pytest.fail.Exception), ("", pytest.skip.Exception)], ids=["in CI", "elsewhere"]
)
def test_the_fixture_never_downloads(workload, mirror, monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="SVMLIT_DATA") as raised:
        workload("a4a")
    assert raised.type is outcome and mirror.requests == []


@pytest.mark.parametrize(
    "content",
    [b"1 2:3\n-1\n", b"\xef\xbb\xbf1 2:3\n-1\n", b"+1 2:3 3:0 \r\n\r\n-1", gzip.compress(b"1\t2:3e0\n-1\n")],
    ids=["plain", "byte-order mark", "untidy", "gzip"],
)
def test_svmlight_spellings(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    X, y = read_svmlight(tmp_path / "file", features=3)
    assert (X.toarray().tolist(), X.nnz, y.tolist()) == ([[0, 3, 0], [0, 0, 0]], 1, [1, -1])


@pytest.mark.parametrize("content", [b"1 0:1", b"1 4:1", b"1 2:1 1:1", b"1 1:0,5", b"1,2,3", "1 1:1".encode("utf-16")])
def test_bad_svmlight_names_the_file(tmp_path, content):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(ValueError, match="bad is not SVMlight text"):
        read_svmlight(tmp_path / "bad", features=3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "header"),
        (b"\0\0\x0d\x01\0\0\0\x01abcd", "header"),
        (b"\0\0\x08\x02\0\0\0\x01", "header"),
        (b"\0\0\x08\x01\0\0\0\x03ab", "holds 2 values"),
        (b"\0\0\x08\x01\0\0\0\x03abcd", "holds 4 values"),
    ],
)
def test_bad_idx_names_the_cause(tmp_path, content, cause):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_idx(tmp_path / "bad")
