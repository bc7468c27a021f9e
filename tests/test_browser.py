"""The rendered site, and the widgets in a real JupyterLab, in headless Chromium. Nothing leaves loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import nbformat
import pytest
from conftest import lacking
from playwright.sync_api import expect, sync_playwright
from test_widgets import WIDGETS

ROOT = Path(__file__).parents[1]
SITE = ROOT / "_site"


@pytest.fixture
def page():
    """A page whose requests to other hosts are refused and listed in ``faults``, with its script errors."""
    chromium = shutil.which("chromium") or lacking("chromium is not installed")
    with sync_playwright() as playwright:
        arguments = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        page = playwright.chromium.launch(executable_path=chromium, args=arguments).new_page()
        page.faults = []
        page.on("request", lambda r: urlparse(r.url).hostname in (None, "127.0.0.1") or page.faults.append(r.url))
        page.on("pageerror", lambda error: page.faults.append(f"{page.url}: {error}"))
        yield page


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *message):
        pass


@pytest.fixture
def site():
    if not SITE.is_dir():
        lacking("the site has not been rendered: run make docs")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


SURVEY = """() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector("main").cloneNode(true);
    prose.querySelectorAll("pre, code, .katex, script").forEach(element => element.remove());
    return {
        links: all("a[href]").map(link => link.href),
        anchors: all("[id]").map(element => element.id),
        faults: [
            ...all(".katex-error").map(element => element.title),
            ...all("img").filter(image => image.complete && !image.naturalWidth).map(image => image.src.slice(0, 80)),
            ...(prose.textContent.match(/@(eq|fig|thm|lem|prp|cor|def|sec)-\\S*|:::|\\$|\\\\[a-z]{3,}/g) || []),
            ...(document.body.textContent.match(/Traceback \\(most recent/g) || []),
            ...(document.documentElement.scrollWidth > innerWidth ? ["wider than a phone"] : []),
        ],
    };
}"""


def test_every_page_is_whole(page, site):
    page.set_viewport_size({"width": 390, "height": 800})
    page.on("response", lambda response: response.status < 400 or page.faults.append(response.url))
    surveys = {}
    for notebook in sorted(ROOT.glob("nbs/**/[!.]*.ipynb")):
        if ".ipynb_checkpoints" not in notebook.parts:
            page.goto(url := f"{site}/{notebook.relative_to(ROOT).with_suffix('.html').as_posix()}")
            surveys[url] = page.evaluate(SURVEY)
    for url, survey in surveys.items():
        page.faults += [f"{url}: {fault}" for fault in survey["faults"]]
        for target, anchor in {urldefrag(link) for link in survey["links"] if link.startswith(site)}:
            exists = (SITE / unquote(urlparse(target).path[1:])).exists()
            if not exists or (anchor and unquote(anchor) not in surveys[target]["anchors"]):
                page.faults.append(f"{url}: broken link to {target}#{anchor}")
    assert page.faults == [] and len(surveys) > 100


def test_search_formulas_and_the_dark_theme(page, site):
    page.goto(f"{site}/nbs/theory/03_dual.html")
    expect(page.locator(".katex").first).to_be_visible()
    light = page.evaluate(background := "getComputedStyle(document.body).backgroundColor")
    page.locator(".quarto-color-scheme-toggle").first.click()
    page.wait_for_function(f"{background} != '{light}'")
    page.keyboard.press("/")
    page.keyboard.type("Levelling")
    expect(page.locator("a[href*='10_two_sums']:visible").first).to_be_visible()
    assert page.faults == []


@pytest.fixture
def lab(tmp_path):
    """The address of a notebook in JupyterLab, with a cell for each widget."""
    cells = [nbformat.v4.new_code_cell(f"import svmlit; svmlit.viz.{name}()") for name in WIDGETS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "widgets.ipynb")
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("RUNTIME", "CONFIG", "DATA")}
    token = secrets.token_hex(16)
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        *("--expose-app-in-browser", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders) as server:
        try:
            deadline = time.monotonic() + 120
            while not (found := [path for path in tmp_path.glob("RUNTIME/jpserver-*.json") if path.stat().st_size]):
                assert server.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            yield f"{json.loads(found[0].read_text())['url']}lab/tree/widgets.ipynb?token={token}"
        finally:
            server.terminate()


def test_moving_a_slider_of_each_widget_in_jupyterlab_changes_its_picture(page, lab):
    page.set_viewport_size({"width": 1400, "height": 3400})
    page.set_default_timeout(300_000)
    page.goto(lab)
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    for at in range(len(WIDGETS)):
        cell = page.locator(".jp-CodeCell").nth(at)
        picture = cell.locator("img.widget-image")
        expect(picture).to_have_js_property("complete", True, timeout=60_000)
        address, before = picture.get_attribute("src"), picture.screenshot()
        cell.locator(".noUi-handle").first.press("PageUp")
        expect(picture).not_to_have_attribute("src", address, timeout=60_000)
        assert picture.screenshot() != before, WIDGETS[at]
    assert [fault for fault in page.faults if fault.startswith("http") and "127.0.0.1" not in fault] == []
