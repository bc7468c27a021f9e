"""A wheel and a git URL both install, and train outside the checkout without the development tools."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import svmlit

ROOT = Path(__file__).parents[1]
# The dependencies and the build back end come from this environment, so nothing here needs a network.
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]

TRAIN = """
import json, sys
sys.modules.update(dict.fromkeys(["nbdev", "fastcore", "execnb", "IPython", "matplotlib"]))  # unimportable
import svmlit
from sklearn.datasets import load_iris
X, y = load_iris(return_X_y=True)
print(json.dumps([svmlit.__file__, svmlit.SVC().fit(X, y).score(X, y)]))
"""


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=300, **options).stdout


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, *OFFLINE)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of the working tree's package, in which numba has left a cache file."""
    folder = tmp_path_factory.mktemp("project")
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    shutil.copytree(ROOT / "svmlit", folder / "svmlit", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "svmlit/__pycache__").mkdir()
    (folder / "svmlit/__pycache__/kernel.nbi").touch()
    return folder


@pytest.fixture(scope="module")
def wheel(project, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", project, "--wheel-dir", folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def git_url(project):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for command in (["init", "--quiet"], ["add", "."], ["commit", "--message", "Test"]):
        run(*git, *command, cwd=project, env=environment)
    return f"git+{project.as_uri()}"


def test_the_wheel_holds_the_modules_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == {path.relative_to(ROOT).as_posix() for path in ROOT.glob("svmlit/**/*.py")} | {"svmlit/py.typed"}


def test_the_version_is_the_same_everywhere():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"] == svmlit.__version__
    assert f"version = {svmlit.__version__}\n" in (ROOT / "settings.ini").read_text("utf-8")
    assert f"## {svmlit.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_an_installed_copy_trains(request, source, tmp_path):
    pip("install", request.getfixturevalue(source), "--target", tmp_path / "site")
    output = run(sys.executable, "-c", TRAIN, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    location, accuracy = json.loads(output)
    assert Path(location).is_relative_to(tmp_path) and accuracy > 0.95
