"""Finding, downloading and caching data files, against a loopback server."""

import gzip
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from svmlit.datasets import _files
from svmlit.datasets._files import MissingDataError, cache_folder, load
from svmlit.datasets._workloads import idx_file, load_workload, text_file

TEXT = b"+1 1:0.5 2:1\n-1 1:2\n-1 2:0.25 3:0.75\n"
ROWS = [[0.5, 1, 0], [2, 0, 0], [0, 0.25, 0.75]]
TINY = text_file("tiny", "binary/tiny.scale", rows=3, features=3, nonzeros=5)
PATH = "/binary/tiny.scale"
IDX = gzip.compress(b"\0\0\x08\x01\0\0\0\x03abc")

pytestmark = pytest.mark.usefixtures("mirror")


def cached():
    return sorted(path.name for path in cache_folder().glob("*"))


def test_a_file_is_downloaded_once(mirror):
    mirror.files[PATH] = TEXT
    for _ in range(2):
        assert load(TINY)[0].toarray().tolist() == ROWS
    assert (mirror.requests, cached()) == ([PATH], ["tiny"])


def test_simultaneous_downloads_all_succeed(mirror):
    mirror.files[PATH] = TEXT
    with ThreadPoolExecutor(4) as pool:
        assert all(X.toarray().tolist() == ROWS for X, _ in pool.map(load, [TINY] * 4))
    assert cached() == ["tiny"]


def silent(handler):
    time.sleep(2)


def dripping(handler):
    handler.reply(b"")
    with suppress(OSError):
        for _ in range(200):
            handler.wfile.write(b" ")
            time.sleep(0.01)


@pytest.mark.parametrize(
    ("answer", "limit", "cause"),
    [
        (None, {}, "404"),
        (lambda handler: None, {}, "closed connection"),
        (lambda handler: handler.reply(TEXT[:-2], length=len(TEXT)), {}, "closed after 35 of 37 bytes"),
        (lambda handler: handler.reply(TEXT[:20]), {}, "has 2 rows"),
        (lambda handler: handler.reply(TEXT[:-8]), {}, "4 non-zeros"),
        (b"", {}, "has 0 rows"),
        (b"<html>Please log in</html>", {}, "not SVMlight text"),
        (silent, {"SILENCE_SECONDS": 0.1}, "timed out"),
        (dripping, {"TOTAL_SECONDS": 0.1}, "not finished"),
        (TEXT, {"LARGEST_BYTES": 10}, "larger than"),
    ],
)
def test_a_bad_download_is_explained_and_not_cached(mirror, monkeypatch, answer, limit, cause):
    for name, value in limit.items():
        monkeypatch.setattr(_files, name, value)
    mirror.files[PATH] = answer
    with pytest.raises(MissingDataError, match=f"{PATH}.*{cause}.*SVMLIT_DATA"):
        load(TINY)
    assert cached() == []


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (IDX[:-4], "compressed file is truncated or damaged"),
        (IDX[:-8] + bytes(4) + IDX[-4:], "compressed file is truncated or damaged"),
        (gzip.compress(b"\0\0\x08\x01\0\0\0\x02ab"), r"shape \(2,\)"),
    ],
    ids=["truncated", "wrong checksum", "another file"],
)
def test_a_bad_idx_download_is_not_cached_and_can_be_retried(mirror, body, cause):
    labels = idx_file("mnist", "labels", (3,))
    mirror.files["/labels.gz"] = body
    with pytest.raises(MissingDataError, match=cause):
        load(labels)
    assert cached() == []
    mirror.files["/labels.gz"] = IDX
    assert load(labels).tobytes() == load(labels, download=False).tobytes() == b"abc"


def test_nothing_is_requested_when_downloads_are_off(mirror):
    with pytest.raises(MissingDataError, match="a4a is not on this machine"):
        load_workload("a4a", download=False)
    assert mirror.requests == []


@pytest.mark.parametrize(("name", "content"), [("tiny", TEXT), ("tiny.gz", gzip.compress(TEXT))], ids=["plain", "gzip"])
def test_the_data_folder_comes_first(monkeypatch, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    (tmp_path / "installed").write_bytes(b"unreadable")
    monkeypatch.setenv("SVMLIT_DATA", str(tmp_path))
    assert load(replace(TINY, installed=tmp_path / "installed"))[0].toarray().tolist() == ROWS


def test_an_installed_copy_is_used(tmp_path):
    (tmp_path / "installed").write_bytes(TEXT)
    assert load(replace(TINY, installed=tmp_path / "installed"))[0].toarray().tolist() == ROWS


def test_a_misspelt_data_folder_is_an_error(monkeypatch, tmp_path):
    monkeypatch.setenv("SVMLIT_DATA", str(tmp_path / "typo"))
    with pytest.raises(MissingDataError, match="typo, which is not a folder"):
        load(TINY)


@pytest.mark.parametrize("negative", ["-1", "0"])
def test_a_workload_is_the_same_however_its_labels_are_spelt(mirror, negative):
    features = " ".join(f"{index}:1" for index in range(1, 14))
    shorter = features.removesuffix(" 13:1")
    mirror.files["/binary/heart_scale"] = (f"+1 {features} \n" * 138 + f"{negative} {shorter} \n" * 132).encode()
    heart = load_workload("heart_scale")
    assert np.array_equal(heart.y, [1] * 138 + [-1] * 132)
    assert np.array_equal(heart.X[:, -1], heart.y > 0)
