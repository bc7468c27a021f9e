"""Rewrite a notebook's nbdev directives and Quarto cross-references into the Markdown that smalldocs renders."""

import json
import re
from collections import Counter

import yaml
from nbformat.v4 import new_markdown_cell, new_raw_cell

STATEMENTS = {"thm": "Theorem", "lem": "Lemma", "cor": "Corollary", "prp": "Proposition", "def": "Definition"}
KINDS = STATEMENTS | {"eq": "Equation", "fig": "Figure"}

TITLE = re.compile(r"# (.+)\n+((?:>.*\n?)+)")
DIRECTIVES = re.compile(r"(?:#\|.*\n?)*")
OPTION = re.compile(r"[\w-]+:| ")  # a YAML key or its continuation; nbdev's directives have no colon
IMPORTS = re.compile(r"(?:(?:(?:from|import) .*|    \w+,|\))(?:\n+|$))+")
EQUATION = re.compile(r"\$\$((?:(?!\$\$).)*)\$\$(?: *\{#(eq-[\w-]+)\})?", re.DOTALL)
STATEMENT = re.compile(rf"^(:::+) *\{{#((?:{'|'.join(STATEMENTS)})-[\w-]+)\}}\n+(?:#+ (.*)\n)?", re.MULTILINE)
PROOF = re.compile(r"^(:::+ *\{\.proof\})\n+", re.MULTILINE)
SECTION = re.compile(r"^#+ (.*?) *\{#(sec-[\w-]+)\}", re.MULTILINE)
REFERENCE = re.compile(rf"`[^`]*`|(?<!\w)@((?:sec|{'|'.join(KINDS)})-[\w-]*\w)")  # code spans match, to be passed over


class Labels:
    """The labelled things of one page, numbered by kind in order of appearance."""

    def __init__(self):
        self.names, self.counts = {}, Counter()

    def add(self, label):
        if label in self.names:
            raise ValueError(f"the label {label} is used twice")
        kind = label.partition("-")[0]
        self.counts[kind] += 1
        self.names[label] = f"{KINDS[kind]} {self.counts[kind]}"
        return self.names[label]

    def equation(self, match):
        formula, label = match.groups()
        if label is None:
            return match[0]
        number = self.add(label).split()[-1]
        return f"\n\n::: {{#{label}}}\n$$\n{formula.strip()} \\tag{{{number}}}\n$$\n:::\n\n"

    def statement(self, match):
        fence, label, name = match.groups()
        heading = self.add(label) + (f" ({name})" if name else "")
        return f"[]{{#{label}}}\n\n{fence} {{.callout-note icon=false}}\n## {heading}\n"

    def reference(self, match):
        label = match[1]
        if label is not None and label not in self.names:
            raise ValueError(f"@{label} refers to nothing on this page")
        return match[0] if label is None else f"[{self.names[label]}](#{label})"


def stage_prose(cell, labels):
    """Number the equations and statements of a Markdown cell."""
    labels.names |= {label: title for title, label in SECTION.findall(cell.source)}
    text = STATEMENT.sub(labels.statement, EQUATION.sub(labels.equation, cell.source))
    cell.source = PROOF.sub(r"\1\n*Proof.* ", text)
    return [cell]


def stage_code(cell, labels):
    """Drop nbdev's directives and hidden cells, keep Quarto's options, fold imports, and caption a figure."""
    header = DIRECTIVES.match(cell.source)[0]
    lines = [line.removeprefix("#|").removeprefix(" ").rstrip() for line in header.splitlines()]
    if any(line == "hide" or line.startswith("default_exp") for line in lines):
        return []
    options = yaml.safe_load("\n".join(line for line in lines if OPTION.match(line))) or {}
    if IMPORTS.fullmatch(cell.source.removeprefix(header)):
        options |= {"code-fold": True, "code-summary": "Imports"}
    cells = [cell]
    if options.get("label", "").startswith("fig-"):
        # smalldocs prints a caption as plain text; as a cell of its own, it can hold formulas and references.
        caption = options.pop("fig-cap", "")
        options.setdefault("fig-alt", caption)
        cells.append(new_markdown_cell(f"::: {{.caption}}\n{labels.add(options['label'])}: {caption}\n:::"))
    kept = "".join(f"#| {key}: {json.dumps(value)}\n" for key, value in options.items())  # smalldocs needs one a line
    cell.source = kept + cell.source.removeprefix(header)
    return cells


def stage(notebook):
    """Rewrite a notebook in place. Raise ValueError for a missing title, a repeated label or a dangling reference."""
    title = TITLE.match(notebook.cells[0].source) if notebook.cells else None
    if title is None:
        raise ValueError("a notebook starts with '# Title' and a '> summary'")
    summary = " ".join(line.lstrip("> ") for line in title[2].splitlines())
    cells = [new_raw_cell(f"---\n{yaml.safe_dump({'title': title[1], 'description': summary})}---")]
    notebook.cells[0].source = notebook.cells[0].source[title.end() :]
    labels = Labels()
    for cell in notebook.cells:
        cells += (stage_code if cell.cell_type == "code" else stage_prose)(cell, labels)
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = REFERENCE.sub(labels.reference, cell.source)
    notebook.cells = cells
