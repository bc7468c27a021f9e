"""What the scripts that measure for the book's chapters share: timing, and writing a table for each measurement."""

import argparse
import json
import time
from statistics import median

from benchmarks.run import describe_machine


def seconds(task, repeats=3, warm_up=True):
    """Return the best time of some runs, after one that is not timed."""
    times = []
    for _ in range(repeats + warm_up):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times[warm_up:])


def in_turns(tasks, turns):
    """Return the median time of each task, after a turn that is not timed."""
    times = [[seconds(task, 1, warm_up=False) for task in tasks] for _ in range(turns + 1)]
    return [median(own) for own in zip(*times[1:], strict=True)]


def rounded(value):
    return value if isinstance(value, int | str) else float(f"{value:.3g}")


def record(measurements, folder, description):
    """Run the measurements that the command line names. Each yields the label and the cells of its rows."""
    by_name = {measure.__name__: measure for measure in measurements}
    parser = argparse.ArgumentParser(prog=f"make bench-{folder.name} ARGS=...", description=description)
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name), metavar="NAME")
    folder.mkdir(exist_ok=True)
    for title in parser.parse_args().only:
        table = {row: {key: rounded(value) for key, value in cells.items()} for row, cells in by_name[title]()}
        (folder / f"{title}.json").write_text(json.dumps(table, indent=1) + "\n")
        print(title, *(f"  {row}: {cells}" for row, cells in table.items()), sep="\n", flush=True)
    (folder / "machine.json").write_text(json.dumps(describe_machine(), indent=1) + "\n")
