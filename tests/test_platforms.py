"""The branches for what Windows and macOS lack, by simulation."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from audit import toy
from numpy.testing import assert_array_equal

import svmlit
from svmlit.machine import _memory

LACKING = """
import multiprocessing, os, sys
import numpy as np, sklearn.svm, numba
for name in "sched_getaffinity", "sched_yield", "fork":
    delattr(os, name)
import svmlit
from svmlit.machine import _threads

def fit(_):
    X = np.random.default_rng(0).standard_normal((3000, 20))
    return svmlit.SVC(n_jobs=2).fit(X, X[:, 0] > 0).intercept_[0].hex()

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(_threads.SPINS, _threads.thread_count(None) > 0, fit(0) == pool.apply(fit, [0]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="takes away what Linux has")
def test_without_affinity_yield_and_fork(tmp_path):
    (tmp_path / "job.py").write_text(LACKING)
    assert subprocess.check_output([sys.executable, tmp_path / "job.py"], text=True, timeout=300) == "0 True True\n"


@pytest.mark.parametrize("failure", [AttributeError, ValueError, OSError])
def test_a_system_that_does_not_tell_its_memory(monkeypatch, failure):
    def sysconf(name):
        raise failure(name)

    monkeypatch.setattr(os, "sysconf", sysconf, raising=False)
    monkeypatch.setattr(_memory, "CONTAINER_LIMITS", ())
    assert _memory.total_memory.__wrapped__() == 16 << 30


def test_a_file_that_another_program_holds_open_keeps_its_content(monkeypatch, tmp_path):
    X, y = toy()
    svmlit.save_model(first := svmlit.SVC().fit(X, y), path := tmp_path / "model.npz")

    def replace(source, target):
        raise PermissionError(13, "Access is denied", str(source))

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(PermissionError, match=r"model\.npz.*another program"):
        svmlit.save_model(svmlit.SVC().fit(X, 1 - y), path)
    assert os.listdir(tmp_path) == ["model.npz"]
    assert_array_equal(svmlit.load_model(path).predict(X), first.predict(X))


def test_no_text_is_read_in_the_default_encoding(tmp_path):
    rows = "".join(f"{k},{k % 3},{'café' if k < 5 else 'żółw'}\n" for k in range(10))
    (tmp_path / "pets.csv").write_bytes(("größe,b,label\n" + rows).encode())
    strict = [sys.executable, "-X", "utf8=0", "-X", "warn_default_encoding", "-W", "error::EncodingWarning:svmlit"]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0"}
    words = ["train", "pets.csv", "m.npz", "-c", "100", "--test-file", "pets.csv", "--output-file", "out"]
    subprocess.run([*strict, "-m", "svmlit", *words], cwd=tmp_path, env=ascii_only, check=True, timeout=300)
    assert (tmp_path / "out").read_bytes().decode().split() == ["café"] * 5 + ["żółw"] * 5


def test_the_source_names_no_type_whose_width_is_that_of_a_c_long():
    source = "".join(path.read_text("utf-8") for path in Path(svmlit.__file__).parent.rglob("*.py"))
    assert not [word for word in ("np.long", "np.ulong", "c_long", "types.long_", "dtype='l'") if word in source]
