"""Compiled code on other CPUs, and the disk cache of its machine code."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from svmlit.machine._vectors import FEATURES, VECTOR_BYTES, vector_shape

ROOT = Path(__file__).parents[1]


def python(*arguments, folder=ROOT, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    result = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=inherited | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()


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
@pytest.mark.parametrize(
    ("cpu", "features", "widest"),
    [
        ("haswell", "+avx,+avx2,+fma", "ymm"),
        pytest.param("x86-64", "+sse2", "xmm", marks=pytest.mark.slow),
        pytest.param("skylake-avx512", "+avx,+avx2,+fma,+avx512f,+avx512bw", "zmm", marks=pytest.mark.slow),
    ],
)
def test_the_kernels_on_lesser_cpus(cpu, features, widest):
    if not set(features.split(",")) <= set(FEATURES.split(",")):
        pytest.skip("this CPU cannot run that code")
    target = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
    assert python("-c", REGISTERS, **target) == widest
    chosen = "test_engine or test_integers or float32_alone or cache_changes_no_bit"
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
    for stored in copy.rglob("*.nb[ci]"):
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
