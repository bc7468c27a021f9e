"""The rendered site, and the widgets in a real JupyterLab, in headless Chromium. Nothing leaves loopback."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlparse

import nbformat
import pytest
from conftest import lacking
from playwright.sync_api import expect, sync_playwright
from test_widgets import WIDGETS

from tools.book.contents import pages

ROOT = Path(__file__).parents[1]
SITE = ROOT / "_site"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or lacking("chromium is not installed")
    with sync_playwright() as playwright:
        arguments = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=chromium, args=arguments)


@pytest.fixture
def page(browser):
    """A page whose requests to other hosts are refused and listed in ``faults``, with its script errors."""
    with browser.new_page() as page:
        page.faults = []
        page.on("request", lambda r: urlparse(r.url).hostname in (None, "127.0.0.1") or page.faults.append(r.url))
        page.on("pageerror", lambda error: page.faults.append(f"{page.url}: {error}"))
        yield page


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *message):
        pass


@contextmanager
def served(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture
def site():
    if not (SITE / "index.html").exists():
        lacking("the site has not been rendered: run make docs")
    with served(SITE) as address:
        yield address


SURVEY = """() => {
    const all = selector => [...document.querySelectorAll(selector)];
    all("main details").forEach(details => details.open = true);
    const failed = formula => !formula.querySelector(".katex") || formula.querySelector("[mathcolor='#cc0000']");
    const clipped = code => code.scrollWidth > code.clientWidth + 1;
    return [
        ...all("main span.math").filter(failed).map(formula => `does not typeset: ${formula.textContent}`),
        ...all("pre, div.sourceCode").filter(clipped).map(code => `clipped: ${code.textContent.slice(0, 60)}`),
        ...all("img").filter(image => image.complete && !image.naturalWidth).map(image => image.src.slice(0, 80)),
        ...(document.documentElement.scrollWidth > innerWidth ? [`wider than ${innerWidth} pixels`] : []),
    ];
}"""


def faults_on(page, url):
    """What only a browser sees, on a phone and on a laptop. Links and references are left to tools/book/check.py."""
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(url)
    faults = page.evaluate(SURVEY)
    page.set_viewport_size({"width": 1400, "height": 800})
    return [f"{url}: {fault}" for fault in faults + page.evaluate(SURVEY)]


@pytest.mark.parametrize("share", range(4))
def test_every_page_is_whole(page, site, share):
    page.on("response", lambda response: response.status < 400 or page.faults.append(response.url))
    paths = sorted(path.relative_to(SITE).as_posix() for path in SITE.rglob("*.html"))
    assert {each.path.replace(".ipynb", ".html") for each in pages()} < set(paths)
    for path in paths[share::4]:
        page.faults.extend(faults_on(page, f"{site}/{path}"))
    assert page.faults == []


def test_search_and_the_dark_theme(page, site):
    page.goto(f"{site}/index.html")
    light = page.evaluate(background := "getComputedStyle(document.body).backgroundColor")
    page.locator(".quarto-color-scheme-toggle").first.click()
    page.wait_for_function(f"{background} != '{light}'")
    for selector in ".cell-output pre code", "details > summary", "div.sourceCode code":
        colour = page.locator(f"main {selector}").first.evaluate("each => getComputedStyle(each).color")
        assert sum(map(int, re.findall(r"\d+", colour)[:3])) > 450, f"{selector} is too dark to read"
    page.keyboard.press("/")
    page.keyboard.type("Levelling")
    expect(page.locator("a[href*='_two_sums']:visible").first).to_be_visible(timeout=60_000)
    assert page.faults == []


def test_the_menus_lead_to_a_class_and_show_only_the_current_part(page, site):
    page.goto(f"{site}/{pages()[1].path.replace('.ipynb', '.html')}")
    expect(page.locator("#quarto-sidebar .chapter-number:visible")).to_have_count(
        sum(each.part == pages()[1].part for each in pages())
    )
    page.locator(".navbar").get_by_role("link", name="API").click()
    page.locator("#quarto-sidebar").get_by_role("link", name="NuSVR").click()
    expect(page.locator("main h1")).to_have_text("NuSVR")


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
            try:
                server.wait(30)
            except subprocess.TimeoutExpired:
                server.kill()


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
