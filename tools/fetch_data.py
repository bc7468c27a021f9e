"""Download the public data files that the tests read, into svmlit's cache folder."""

from svmlit.datasets import _workloads
from svmlit.datasets._files import cache_folder, fetch

if __name__ == "__main__":
    for name in _workloads.RECIPES:
        _workloads.load_workload(name)
    guide = _workloads.SVMGUIDE1
    (cache_folder() / f"{guide.name}.t").write_bytes(fetch(f"{guide.address}.t"))
