"""Imports in svmlit/ point down the layers only, and never at another SVM solver or a development tool."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["theory"],
    ["machine"],
    ["kernels"],
    ["subproblems"],
    ["backends"],
    ["solvers"],
    ["training", "estimators"],
    ["selection"],
    ["io"],
    ["cli", "viz", "datasets"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
FORBIDDEN = ("sklearn.svm.", "sklearnex.", "nbdev.", "fastcore.", "execnb.")
MODULES = sorted(path.relative_to(ROOT) for path in ROOT.glob("svmlit/**/*.py"))


def imported_names(source, package):
    """Yield the absolute name of everything imported, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def height(parts):
    """Return the height of a name within svmlit. The package itself stands above every layer."""
    return HEIGHT.get(parts[1].lstrip("_") if len(parts) > 1 else None, len(LAYERS))


def bad_imports(path, source):
    return [
        name
        for name in imported_names(source, ".".join(path.parent.parts))
        if (f"{name}.".startswith(FORBIDDEN) and (path.name, name) != ("_convert.py", "sklearn.svm"))
        or (name.split(".")[0] == "svmlit" and height(name.split(".")) > height(path.with_suffix("").parts))
    ]


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_imports_point_down(path):
    assert bad_imports(path, (ROOT / path).read_text(encoding="utf-8")) == []


def test_every_module_is_in_a_layer():
    assert {path.name for path in MODULES if height(path.with_suffix("").parts) == len(LAYERS)} == {
        "__init__.py",
        "__main__.py",
        "_modidx.py",
    }


@pytest.mark.parametrize(
    ("source", "allowed"),
    [
        ("from ..theory._dual import Problem", True),
        ("from . import _driver", True),
        ("from sklearn.base import clone", True),
        ("from ..estimators._svc import SVC", False),
        ("from .. import SVC", False),
        ("import svmlit", False),
        ("def f():\n    import svmlit.viz._figures", False),
        ("from sklearn import svm", False),
        ("from sklearn.svm._libsvm import fit", False),
        ("import fastcore.test", False),
    ],
)
def test_the_rule_itself(source, allowed):
    assert (bad_imports(Path("svmlit/solvers/_example.py"), source) == []) == allowed
