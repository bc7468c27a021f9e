"""Fixtures that the tests share."""

import os
import shutil
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from svmlit.datasets._files import MissingDataError
from svmlit.datasets._workloads import load_workload

os.environ["SVMLIT_QUIET"] = "1"  # whether a test has to compile depends on the tests before it
CAN_EMULATE = os.environ.get("CI") == "true" or (sys.platform == "linux" and shutil.which("g++") is not None)


@pytest.fixture(scope="session")
def workload():
    """A function from a workload's name to the workload. It never downloads: absent data skip the test, or fail CI."""

    def load(name):
        try:
            return load_workload(name, download=False)
        except MissingDataError as error:
            return lacking(f"workload {name}: {error}")

    return load


def lacking(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data_folder():
    """The folder with the LIBSVM collection's files."""
    folder = Path(os.environ.get("SVMLIT_DATA", "."))
    return folder.resolve() if (folder / "svmguide1.t").exists() else lacking("SVMLIT_DATA does not hold the data")


class MirrorHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        answer = self.server.files.get(self.path)
        if answer is None:
            self.send_error(404)
        elif callable(answer):
            answer(self)
        else:
            self.reply(answer, length=len(answer))

    def reply(self, body, length=None):
        self.send_response(200)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *message):
        pass


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A loopback server that receives every download, with SVMLIT_DATA unset and an empty cache.

    Its `files` map a path to a body, or to a function of the request handler. Its `requests` list the paths asked for.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), MirrorHandler) as server:
        server.files, server.requests = {}, []
        monkeypatch.setenv("SVMLIT_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.delenv("SVMLIT_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
