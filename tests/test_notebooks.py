"""Every notebook runs from top to bottom in a fresh kernel, without the benchmark data."""

from pathlib import Path

import nbformat
import pytest
from conftest import CAN_EMULATE
from nbclient import NotebookClient

BOOK = Path(__file__).parents[1] / "nbs"
NOTEBOOKS = sorted(path for path in BOOK.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
NOT_RUN = {"#| eval: false", "#| notest"}


@pytest.mark.notebook
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.relative_to(BOOK).as_posix())
def test_notebook_runs(path, mirror):
    if path.parent.name == "cuda" and not CAN_EMULATE:
        pytest.skip("the emulator needs Linux and g++")
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if NOT_RUN.isdisjoint(cell.source.splitlines())]
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": path.parent}}).execute()
    assert mirror.requests == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.relative_to(BOOK).as_posix())
def test_stored_outputs_hold_no_warning_or_error(path):
    outputs = [output for cell in nbformat.read(path, as_version=4).cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"] == []
