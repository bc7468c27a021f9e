"""Compiled code on other CPUs, and the disk cache of its machine code."""

import os
import pickle
import platform
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
import scipy.sparse as sp
from audit import toy

import svmlit
from svmlit.cli import _compile
from svmlit.cli._main import main
from svmlit.machine._vectors import FEATURES, VECTOR_BYTES, vector_shape

ROOT = Path(__file__).parents[1]


def python(*arguments, folder=ROOT, stream="stdout", **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "SVMLIT_Q"))}
    result = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=inherited | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return getattr(result, stream).strip()


@pytest.mark.parametrize(
    ("features", "size"),
    [
        ("+avx,+avx512f", (256, 1)),
        ("+avx,+avx2,-avx512f", (128, 2)),
        ("+neon", (64, 1)),
        ("-avx", (64, 2)),
        ("", (64, 2)),
    ],
)
def test_the_vector_fits_the_cpu(features, size):
    assert vector_shape(features) == size


REGISTERS = """
import re, numpy as np
from svmlit.machine._vectors import load, store
import numba
double = numba.njit(lambda a: store(a, 0, load(a, 0) * 3))
double(np.ones(64))
print(max(re.findall("[xyz]mm", double.inspect_asm(double.signatures[0]))))
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64") or VECTOR_BYTES < 128, reason="needs x86 with AVX2")
@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("cpu", "features", "widest"),
    [
        ("haswell", "+avx,+avx2,+fma", "ymm"),
        pytest.param("x86-64", "+sse2", "xmm", marks=pytest.mark.slow),
        pytest.param("skylake-avx512", "+avx,+avx2,+fma,+avx512f,+avx512bw", "zmm", marks=pytest.mark.slow),
    ],
)
def test_the_kernels_on_lesser_cpus(cpu, features, widest, whole):
    if not set(features.split(",")) <= set(FEATURES.split(",")):
        pytest.skip("this CPU cannot run that code")
    target = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
    assert python("-c", REGISTERS, **target) == widest
    chosen = "test_engine or test_integers or float32_alone or cache_changes_no_bit" if whole else "float32_alone"
    files = [f"tests/test_{name}.py" for name in ("engine", "integers", "promise", "resources")]
    assert " passed" in python("-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen, *files, **target)


PROBE = """
import numpy as np
from svmlit.kernels._points import count_nonzeros
print(count_nonzeros(np.arange(4.0)), "loaded" if count_nonzeros.stats.cache_hits else "compiled")
"""


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "svmlit", tmp_path / "svmlit", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_machine_code_is_reused_until_it_is_damaged_or_an_imported_source_changes(copy):
    assert python("-c", PROBE, folder=copy) == "3 compiled"
    assert python("-c", PROBE, folder=copy) == "3 loaded"
    for stored in copy.rglob("*.nbc"):
        stored.write_bytes(stored.read_bytes()[:10])
    assert python("-c", PROBE, folder=copy) == "3 compiled"
    assert python("-c", PROBE, folder=copy) == "3 loaded"
    for changed, outcome in ("solvers/_ohd", "loaded"), ("machine/_vectors", "compiled"):
        with (copy / f"svmlit/{changed}.py").open("a") as source:
            source.write("# changed\n")
        assert python("-c", PROBE, folder=copy) == f"3 {outcome}"


SWEEP_PROBE = """
import numpy as np
from svmlit.kernels._choice import training_gram
from svmlit.kernels._dense import dense_sweep
from svmlit.kernels._gram import square_matrix
from svmlit.machine._threads import ThreadPool
from svmlit.theory._kernels import Kernel
gram = training_gram(np.ones((1, 3)), Kernel("linear"), 1)
value = square_matrix(gram, np.arange(1), np.float64, ThreadPool())[0, 0]
print(value, "loaded" if dense_sweep.stats.cache_hits else "compiled")
"""


def test_a_sweep_follows_its_own_representation_and_what_that_imports_indirectly(copy):
    assert python("-c", SWEEP_PROBE, folder=copy) == "3.0 compiled"
    for changed, outcome in (
        ("kernels/_sparse", "loaded"),
        ("kernels/_dense", "compiled"),
        ("theory/_kernels", "compiled"),  # _points imports it
    ):
        with (copy / f"svmlit/{changed}.py").open("a") as source:
            source.write("# changed\n")
        assert python("-c", SWEEP_PROBE, folder=copy) == f"3.0 {outcome}"


def test_modules_import_each_other_only_in_the_way_that_the_cache_follows():
    other_ways = re.compile(r"^\s*import svmlit|^\s*from (svmlit|\.)[\w.]* import _[a-z]|^ +from (svmlit|\.)", re.M)
    assert [path for path in ROOT.glob("svmlit/*/**/*.py") if other_ways.search(path.read_text("utf-8"))] == []


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache with XDG_CACHE_HOME")
def test_folders_that_cannot_be_written(copy):
    blocked = copy / "svmlit/kernels/__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    assert python("-c", PROBE, folder=copy, XDG_CACHE_HOME=str(blocked)) == "3 compiled"
    assert python("-c", PROBE, folder=copy, XDG_CACHE_HOME=str(copy / "home")) == "3 compiled"
    assert python("-c", PROBE, folder=copy, XDG_CACHE_HOME=str(copy / "home")) == "3 loaded"


def test_a_cache_is_read_after_it_has_moved_and_cannot_be_written(copy):
    python("-c", PROBE, folder=copy)
    (moved := copy / "elsewhere").mkdir()
    shutil.move(copy / "svmlit", moved)
    read_only = "import tempfile; tempfile.TemporaryFile = None"  # permissions would not stop root
    assert python("-c", read_only + PROBE, folder=moved) == "3 loaded"


def test_a_zip_file_is_compiled_and_cached(copy):
    archive = shutil.make_archive(str(copy / "package"), "zip", copy, "svmlit")
    probe, home = f"import sys; sys.path.insert(0, {archive!r})" + PROBE, str(copy / "home")
    outcomes = [python("-c", probe, folder=copy.parent, XDG_CACHE_HOME=home) for _ in range(2)]
    assert outcomes == ["3 compiled", "3 loaded" if sys.platform == "linux" else outcomes[1]]


def test_processes_that_start_cold_compile_a_function_once(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        outcomes = pool.map(lambda _: python("-c", PROBE, NUMBA_CACHE_DIR=str(tmp_path)), range(3))
    assert sorted(outcomes) == ["3 compiled", "3 loaded", "3 loaded"]


NOTICED = (
    "from svmlit.machine._jit import NOTICE; NOTICE.patience = 0" + PROBE + "count_nonzeros(np.ones(2, np.float32))"
)


def test_a_wait_is_announced_once_unless_silenced_or_over(tmp_path):
    cold, other = {"NUMBA_CACHE_DIR": str(tmp_path / "one")}, {"NUMBA_CACHE_DIR": str(tmp_path / "other")}
    assert re.fullmatch("svmlit: compiling .* kept for later runs.*", python("-c", NOTICED, stream="stderr", **cold))
    assert python("-c", NOTICED, stream="stderr", **cold) == ""
    assert python("-c", NOTICED, stream="stderr", SVMLIT_QUIET="1", **other) == ""


PREDICT = """
import pickle, sys, numpy as np
for model, X, expected in pickle.load(open(sys.argv[1], "rb")):
    for method, values in expected.items():
        assert np.allclose(getattr(model, method)(X), values, rtol=1e-12), (model, method)
"""


def test_a_few_rows_are_predicted_without_the_compiler(tmp_path):
    (X, y), cases = toy(300, 4, classes=4), []
    text = sp.random_array((300, 5000), density=0.004, format="csr", rng=0)
    for model, rows in [
        (svmlit.SVC(probability=True), X),
        (svmlit.SVC(), text),
        (svmlit.SVC(kernel="linear"), X),
        (svmlit.SVC(kernel="precomputed"), X @ X.T),
        (svmlit.SVR(kernel="poly"), X),
        (svmlit.LinearSVC(), X),
    ]:
        methods = [name for name in ("predict", "decision_function", "predict_proba") if hasattr(model, name)]
        cases.append((model.fit(rows, y), rows[:8], {name: getattr(model, name)(rows[:8]) for name in methods}))
    (tmp_path / "cases").write_bytes(pickle.dumps(cases))
    python("-c", PREDICT, str(tmp_path / "cases"), NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_command_does_the_jobs_and_needs_a_folder(monkeypatch, capsys):
    done = []
    monkeypatch.setattr(_compile, "jobs", lambda: [("one", lambda: done.append(1))])
    monkeypatch.setattr(_compile, "INTERPRETED", SimpleNamespace())
    assert main(["compile", "-q"]) == 0 and done == [1]
    monkeypatch.setattr(_compile, "writable_folder", lambda _: None)
    assert main(["compile"]) == 1 and "NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.slow
def test_after_svmlit_compile_ordinary_work_compiles_nothing(tmp_path):
    python("-m", "svmlit", "compile", NUMBA_CACHE_DIR=str(tmp_path))
    before = set(tmp_path.rglob("*.nbc"))
    python("-m", "benchmarks.first_hour", NUMBA_CACHE_DIR=str(tmp_path))
    assert sorted(path.name for path in set(tmp_path.rglob("*.nbc")) - before) == []
