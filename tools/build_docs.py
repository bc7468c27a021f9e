"""Render the book into _site, needing no network to be read: `python -m tools.build_docs KATEX_FOLDER`."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from tools.staging import stage

ROOT = Path(__file__).resolve().parents[1]
REMOTE_KATEX = re.compile(r"https://[\w./]+/katex@[\d.]+/dist")
REMOTE_FONTS = re.compile(r"@import url\([\"']?https://[^)]*\);?")


def stage_project(folder):
    """Copy the site's settings and the staged notebooks into a folder."""
    for name in ("_quarto.yml", "tools/book.css"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    settings = (ROOT / "_quarto.yml").read_text(encoding="utf-8")
    for source in sorted(ROOT.glob("nbs/**/*.ipynb")):
        path = source.relative_to(ROOT)
        if ".ipynb_checkpoints" in path.parts:
            continue
        if path.as_posix() not in settings:
            sys.exit(f"{path} is not in the sidebar of _quarto.yml")
        notebook = nbformat.read(source, as_version=4)
        try:
            stage(notebook)
        except ValueError as error:
            sys.exit(f"{path}: {error}")
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, folder / path)


def make_local(site, katex):
    """Serve KaTeX from the site itself, drop the theme's web fonts, and send the root to the first page."""
    shutil.copytree(katex, site / "katex")
    for page in site.rglob("*.html"):
        local = Path(os.path.relpath(site / "katex", page.parent)).as_posix()
        page.write_text(REMOTE_KATEX.sub(local, page.read_text(encoding="utf-8")), encoding="utf-8")
    for sheet in site.rglob("*.css"):
        sheet.write_text(REMOTE_FONTS.sub("", sheet.read_text(encoding="utf-8")), encoding="utf-8")
    (site / "index.html").write_text('<!doctype html><meta http-equiv="refresh" content="0; url=nbs/index.html">\n')


def build(katex):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stage_project(folder)
        if subprocess.run(
            [Path(sys.executable).with_name("smalldocs"), "render", "--quiet", "--strict", folder]
        ).returncode:
            sys.exit("The book was not built: see the warnings above.")
        make_local(folder / "_site", katex)
        shutil.rmtree(ROOT / "_site", ignore_errors=True)
        shutil.copytree(folder / "_site", ROOT / "_site")
    print("Open _site/index.html")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
