"""The reference pages are complete, and their stored outputs are those of today's code."""

import contextlib
import io
import re
from pathlib import Path

import nbformat
import pytest

import svmlit
from svmlit.cli._options import COMMANDS, parse

GUIDES = Path(__file__).parents[1] / "nbs/guides"


def code_cells(name):
    return [cell for cell in nbformat.read(GUIDES / name, as_version=4).cells if cell.cell_type == "code"]


def test_every_public_name_has_a_current_entry():
    (first, *entries), space = code_cells("api.ipynb"), {}
    exec(first.source, space)
    packages = svmlit, svmlit.solvers, svmlit.selection, svmlit.io, svmlit.viz, svmlit.datasets
    public = {space["show"](getattr(package, name)).data for package in packages for name in package.__all__}
    assert {cell.outputs[0].data["text/markdown"] for cell in entries} == public


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_on_the_page(command):
    with contextlib.redirect_stdout(printed := io.StringIO()), pytest.raises(SystemExit):
        parse([command, "--help"])
    (cell,) = [cell for cell in code_cells("command_line.ipynb") if f'show("{command}")' in cell.source]
    assert set(re.findall(r"--[a-z][\w-]+", printed.getvalue())) == set(
        re.findall(r"--[a-z][\w-]+", cell.outputs[0].text)
    )


def test_the_configuration_file_on_the_page_is_valid(tmp_path):
    text = nbformat.read(GUIDES / "command_line.ipynb", as_version=4).cells[-1].source
    (tmp_path / "run.toml").write_text(text.split("```toml")[1].split("```")[0])
    options = parse(["train", "--config", str(tmp_path / "run.toml")])
    assert options.solver_option == [("size", "5"), ("heuristic", "h3")] and options.weight == [("1", "2.0")]
