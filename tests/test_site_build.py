"""Quarto renders a small book with the real one's settings. The filters do their work, and each check can fail."""

import os
import re
import shutil
import subprocess

import nbformat
import pytest
import test_browser
import yaml
from bs4 import BeautifulSoup
from conftest import lacking
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.book.check import faults
from tools.book.contents import BACK_MATTER, BOOK
from tools.book.pdf import gather
from tools.book.prepare import prepare

browser, page = test_browser.browser, test_browser.page

CHAPTER = """# One {#sec-one}

> On kernels.

## A kernel

A `kernel`, [a kernel](index.ipynb), $kernel$, Kernel
matrices, *two kernels*, a kernel and the optimality conditions [@platt1998]. See @eq-far and @sec-far.

| a | b |
| --- | --- |
| A word | A sentence, which is too long for a column as narrow as a word. |

::: {#alg-one}
Run @alg-one.
:::

::: {#exr-one}
A task.
:::

::: {.solution}
An answer."""
GLOSSARY = "kernel\n: One.\n\nkernel matrix\n: Two.\n\nKKT conditions, optimality conditions\n: Three."
MISTAKES = {
    "[Link](absent.ipynb)": "broken link to absent.ipynb",
    "[Anchor](one.ipynb#absent)": "broken anchor in ./one.html#absent",
    "@thm-absent": "unresolved reference ?thm-absent",
    "@absent1999": "unresolved citation absent1999?",
    "An unclosed $formula": "raw markup $",
    '<link rel="license" href="https://example.invalid/">': "loads https://example.invalid/ from the internet",
    "![](playground.png)": "no alternative text for playground.png",
}


def small_book(root, mistakes):
    """Write a book with these paragraphs in its second chapter, and return its folder."""
    book = root / "nbs"
    (book / "api").mkdir(parents=True)
    shutil.copytree(BOOK.parent / "tools/book", root / "tools/book")
    for name in ("references.bib", "playground.png"):
        shutil.copy(BOOK / name, book)
    if (BOOK / "katex").exists():
        shutil.copytree(BOOK / "katex", book / "katex")
    notebooks = {
        "index": ["# Book\n\n> Small."],
        "one": [CHAPTER, new_code_cell("#| export\nanswer = 42"), "The end.\n:::"],
        "two": ["# Two\n\n> Wrong.", *mistakes],
        "far": ["# Far {#sec-far}\n\n> After @sec-one.\n\n$$ a = b $$ {#eq-far}"],
        "notation": ["# Notation\n\n> Symbols."],
        "glossary": [f"# Glossary\n\n> Terms.\n\n{GLOSSARY}"],
        "sources": ["# Sources\n\n> Credits."],
        "references": ["# References\n\n> Works.\n\n::: {#refs}\n:::"],
    }
    kernel = {"kernelspec": {"name": "python3", "display_name": "python3", "language": "python"}}
    for name, cells in notebooks.items():
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        nbformat.write(new_notebook(cells=cells, metadata=kernel), book / f"{name}.ipynb")
    settings = yaml.safe_load((BOOK / "_quarto.yml").read_text(encoding="utf-8"))
    del settings["project"]["pre-render"]
    settings["book"]["chapters"][1:] = [{"part": "Theory", "chapters": ["one.ipynb", "two.ipynb"]}]
    back = [{"part": path, "chapters": []} for path in ["far.ipynb", *BACK_MATTER]]
    settings["book"]["appendices"] = [{"part": "Reference", "chapters": back}]
    (book / "_quarto.yml").write_text(yaml.safe_dump(settings))
    prepare(book, whole=False)
    return book


@pytest.fixture(scope="module")
def render(tmp_path_factory):
    quarto = shutil.which("quarto") or shutil.which(BOOK.parent / ".venv/bin/quarto") or lacking("run make docs first")
    own = os.environ | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}  # Quarto does not lock its cache
    return lambda *arguments: subprocess.run([quarto, "render", *arguments], capture_output=True, text=True, env=own)


@pytest.fixture(scope="module")
def rendered(render, tmp_path_factory):
    book = small_book(tmp_path_factory.mktemp("book"), [*MISTAKES, r"$\absent x$"])
    result = render(book)
    assert result.returncode == 0, result.stderr
    return book.parent / "_site"


def test_the_filters_link_fold_and_number(rendered):
    one, far, works = (
        BeautifulSoup((rendered / f"{name}.html").read_text(encoding="utf-8"), "html.parser").main
        for name in ("one", "far", "references")
    )
    assert [(link.text, link["href"].partition("#")[2]) for link in one.select("a.term")] == [
        ("Kernel matrices", "term-kernel-matrix"),
        ("kernels", "term-kernel"),
        ("optimality conditions", "term-kkt-conditions"),
    ]
    assert re.fullmatch(r"Solution An answer. answer = 42 The end.", " ".join(one.select_one("details").text.split()))
    assert "See Equation 1 and Far." in " ".join(one.text.split()) and "Exercise 1.1" in one.text
    assert "Run Algorithm 1.1." in " ".join(one.text.split())
    assert one.select_one(".math").text == r"kernel\text{,}"
    assert [cell.text[:10] for cell in one.select("td.prose")] == ["A sentence"]
    assert far.h1.text == "Far" and "After Chapter 1." in " ".join(far.text.split())
    assert one.select_one(".citation a")["href"] == "references.html#ref-platt1998"
    assert len(works.select(".csl-entry")) == len(re.findall("^@", (BOOK / "references.bib").read_text("utf-8"), re.M))
    assert "#| export" in (rendered / one.select_one(".notebook-link a")["href"]).read_text()


def test_the_check_finds_each_mistake_and_nothing_else(rendered):
    found = faults(rendered)
    for message in MISTAKES.values():
        assert any(fault.startswith(f"two.html: {message}") for fault in found), found
    assert len(found) == len(MISTAKES) + 1  # the citation is a broken link too


def test_the_browser_finds_a_formula_that_does_not_typeset(rendered, page):
    with test_browser.served(rendered) as site:
        assert test_browser.faults_on(page, f"{site}/one.html") == []
        assert "absent" in " ".join(test_browser.faults_on(page, f"{site}/two.html"))


@pytest.mark.parametrize("mistake", ["", "@thm-absent", "@absent1999", r"$\absent x$", "[Anchor](#absent)"])
def test_a_mistake_stops_the_pdf(render, tmp_path, mistake):
    gather(small_book(tmp_path, [mistake]), tmp_path / "pdf")
    result = render(tmp_path / "pdf", "--fail-if-warnings")
    if mistake:
        assert result.returncode != 0 and "absent" in result.stderr
    else:
        assert result.returncode == 0 and (tmp_path / "pdf/_book/svmlit.pdf").exists(), result.stderr
