"""Time svmlit beside its peers, check every model independently, and fail if one of svmlit's is wrong."""

import argparse
import json
import pickle
import platform
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from joblib import cpu_count
from scipy.sparse import issparse

from benchmarks.check import check_model, faults
from benchmarks.everyday import EVERYDAY, load_job
from benchmarks.floor import floor_seconds
from benchmarks.linear import LINEAR, PEER_SECONDS, liblinear_parameters, primal_objective
from benchmarks.startup import describe_startup, measure_startup
from benchmarks.worker import CUT_OFF
from svmlit.backends.cuda._device import NoGpuError, import_cupy
from svmlit.datasets._files import MissingDataError
from svmlit.datasets._workloads import BENCHMARKS, OTHERS, RECIPES, load_workload

ROOT = Path(__file__).resolve().parents[1]
ONEDAL = "scikit-learn-intelex"
LIBRARIES = {"svmlit": "svmlit", "scikit-learn": "sklearn.svm", ONEDAL: "sklearnex.svm"}
SUITES = {"everyday": EVERYDAY, "large": BENCHMARKS, "linear": LINEAR, "others": OTHERS}
JOBS = EVERYDAY | LINEAR
# These take minutes in scikit-learn.
SLOW = {"adult", "adult-hard", "web-hard", "fashion-2", "fashion-10", "adult-linear", "text", "nu-svc"}
VARIANTS = {"one thread": {"n_jobs": 1}, "default cache": {"cache_size": 200}}
SMO_WORKLOADS = {"a4a", "letter-2", "mnist"}  # where solver="smo" meets LIBSVM, whose algorithm it is
SETTINGS = {"tol": 1e-3, "cache_size": 2000}
WORKER_SECONDS = 3600


def run_worker(library, kind, X, y, parameters, repeats, variants=None, limit=None):
    """Fit in a process of its own, so that thread pools cannot interfere."""
    with tempfile.TemporaryDirectory() as folder:
        job, result = Path(folder) / "job", Path(folder) / "result"
        arguments = {"module": LIBRARIES[library], "kind": kind, "parameters": parameters, "repeats": repeats}
        job.write_bytes(pickle.dumps(arguments | {"X": X, "y": y, "variants": variants or {}, "limit": limit}))
        command = [sys.executable, "-m", "benchmarks.worker", job, result]
        try:
            subprocess.run(command, cwd=ROOT, check=True, timeout=WORKER_SECONDS)
        except subprocess.TimeoutExpired:
            return {"absent": f"stopped after {WORKER_SECONDS} s"}
        except subprocess.CalledProcessError as error:
            if error.returncode == CUT_OFF:
                return {"absent": f"cut off at {limit} s", "seconds": limit}
            return {"absent": f"failed with status {error.returncode}"}
        run = pickle.loads(result.read_bytes())
    return {"seconds": min(run["times"]), **run}


def run_library(library, workload, repeats, variants=None, dtype=None, limit=None, **choices):
    """Time a library's estimator, and check its model in this process."""
    if find_spec(LIBRARIES[library].partition(".")[0]) is None:
        return {"absent": "not installed"}
    if (library, workload.kind) == (ONEDAL, "OneClassSVM"):
        return {"absent": "has no such estimator"}
    X, y, parameters = workload.X, workload.y, SETTINGS | workload.parameters | choices
    run = run_worker(
        library, workload.kind, X.astype(dtype or X.dtype, copy=False), y, parameters, repeats, variants, limit
    )
    if "absent" in run:
        return run
    model = run.pop("model")
    measures = check_model(X, y, workload.C, workload.gamma, **model, kind=workload.kind, **workload.options)
    if variants:
        run["floor_seconds"] = floor_seconds(workload, model["support"], model["dual_coef"])
    if workload.options.get("kernel") == "linear" and len(model["intercept"]) == 1:
        run["primal"] = primal_objective(workload, model["dual_coef"] @ X[model["support"]], model["intercept"])
    return {**run, **measures, "faults": faults(measures, SETTINGS["tol"], workload.objective)}


def run_liblinear(workload, options):
    """Time LinearSVC or LinearSVR of both libraries: with the workload's loss, and with the default one."""
    runs, losses = {}, {"same loss": liblinear_parameters(workload), "default": {"C": workload.C}}
    for library, (loss, parameters) in product([name for name in options.libraries if name != ONEDAL], losses.items()):
        kind, limit = f"Linear{workload.kind}", None if library == "svmlit" else PEER_SECONDS
        run = run_worker(library, kind, workload.X, workload.y, parameters, options.repeats, limit=limit)
        if (model := run.pop("model", None)) and loss == "same loss":
            run["primal"] = primal_objective(workload, **model)
        runs[f"{library}, {loss}"] = run
    return runs


def has_gpu():
    with suppress(NoGpuError):
        return bool(import_cupy())
    return False


def run_workload(name, options):
    """Return one row of the results."""
    workload = load_job(JOBS[name]) if name in JOBS else load_workload(name)
    X, runs = workload.X, {}
    for library in options.libraries:
        if library == "scikit-learn" and name in SLOW and not options.slow:
            runs[library] = {"absent": "left out (--slow runs it)"}
        else:
            ours = library == "svmlit"
            limit = PEER_SECONDS if name in LINEAR and not ours else None
            runs[library] = run_library(library, workload, options.repeats, VARIANTS if ours else None, limit=limit)
    seconds = {library: run["seconds"] for library, run in runs.items() if "seconds" in run}
    ours = seconds.pop("svmlit", None)
    size = X.data.nbytes + X.indices.nbytes + X.indptr.nbytes if issparse(X) else X.nbytes
    with_smo = name in SMO_WORKLOADS and "svmlit" in options.libraries
    with_float32 = name in BENCHMARKS and ONEDAL in options.libraries
    with_gpu = "svmlit" in options.libraries and has_gpu()
    return {
        "smo": run_library("svmlit", workload, options.repeats, solver="smo") if with_smo else None,
        "cuda": run_library("svmlit", workload, options.repeats, device="cuda") if with_gpu else None,
        "float32": run_library(ONEDAL, workload, options.repeats, dtype="float32") if with_float32 else None,
        "liblinear": run_liblinear(workload, options) if name in LINEAR else None,
        "suite": next((suite for suite, names in SUITES.items() if name in names), "others"),
        "group": JOBS[name].group if name in JOBS else None,
        "shape": X.shape,
        "data_megabytes": round(size / 2**20, 1),
        "runs": runs,
        "speedup": min(seconds.values()) / ours if ours and seconds else None,
    }


def broken_promises(rows):
    """Return a line for each fault of svmlit's. The peers' faults are only shown."""
    lines = []
    for name, row in rows.items():
        for run in filter(None, [row["runs"].get("svmlit"), row["smo"], row["cuda"]]):
            reasons = [run["absent"]] if "absent" in run else run["faults"]
            lines += [f"svmlit on {name}: {reason}" for reason in reasons]
    return lines


def describe_machine():
    """Return the processor, its usable cores and the versions that matter."""
    processor, versions = platform.processor() or platform.machine(), {"python": platform.python_version()}
    with suppress(OSError):
        details = Path("/proc/cpuinfo").read_text()
        if model := re.search(r"model name\s*: (.*)", details):
            processor = model[1] + (", AVX-512" if "avx512f" in details else "")
    for package in [*LIBRARIES, "numba", "numpy", "scipy"]:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return {"processor": processor, "cores": cpu_count(), "system": platform.system(), "versions": versions}


HEADER = f"{'workload':15}{'library':21}{'seconds':>9}{'speed-up':>9}{'violation':>11}{'objective':>13}{'peak MB':>9}"


def describe_row(name, row):
    """Return the table's lines for one workload."""
    lines = []
    labels = {"float32": "  on float32 input", "smo": 'svmlit, solver="smo"', "cuda": "svmlit, GPU"}
    variants = {label: row[key] for key, label in labels.items() if row[key]}
    for library, run in (row["runs"] | variants).items():
        text = run.get("absent")
        if text is None:
            speedup = f"{row['speedup']:.1f}x" if library == "svmlit" and row["speedup"] else ""
            memory = "" if run["peak_megabytes"] is None else f"{run['peak_megabytes']:.0f}"
            text = f"{run['seconds']:9.4f}{speedup:>9}{run['violation']:11.2e}{run['objective']:13.3f}{memory:>9}  "
            text += "; ".join(run["faults"] + run["warnings"])
        lines.append(f"{'' if lines else name:15}{library:21}{text}".rstrip())
    for label, run in (row.get("liblinear") or {}).items():
        text = run.get("absent") or f"{run['seconds']:9.4f}  {'; '.join(run['warnings'])}"
        lines.append(f"{'':15}Linear*: {label:24}{text}".rstrip())
    return "\n".join(lines)


def summarise(suite, rows):
    """Print and return the geometric mean of a suite's speed-ups, if it has any."""
    if not (speedups := [row["speedup"] for row in rows.values() if row["speedup"] and row["suite"] == suite]):
        return None
    mean, count, least = geometric_mean(speedups), len(speedups), min(speedups)
    print(f"Speed-up over the faster peer, {suite} suite: geometric mean {mean:.1f}x of {count}, least {least:.1f}x")
    return mean


def parse(arguments):
    parser = argparse.ArgumentParser(prog="make bench ARGS=...", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    names = [*SUITES, *JOBS, *RECIPES]
    add("--workloads", nargs="+", choices=names, default=list(SUITES), metavar="NAME", help="of %(choices)s")
    add("--libraries", nargs="+", choices=LIBRARIES, default=list(LIBRARIES), metavar="NAME", help="of %(choices)s")
    add("--repeats", type=int, default=3, help="time the best of up to this many fits (%(default)s)")
    add("--slow", action="store_true", help="add scikit-learn's slowest runs, about an hour")
    add("--no-startup", action="store_true", help="leave out the start-up benchmark")
    add("--keep", action="store_true", help="keep what the results file holds and this run does not measure")
    add("--output", type=Path, default=Path("build/results.json"), help="the results file (%(default)s)")
    options = parser.parse_args(arguments)
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    return options


def main(arguments):
    """Run the benchmark, and return the exit status."""
    options = parse(arguments)
    options.output.parent.mkdir(parents=True, exist_ok=True)
    earlier = json.loads(options.output.read_text()) if options.keep else {}
    if earlier and earlier["machine"] != describe_machine():
        sys.exit(f"{options.output} is from another machine or other versions, so --keep would mix unlike figures.")
    rows, unloaded = earlier.get("workloads", {}), []
    print(HEADER, flush=True)
    for name in [name for choice in options.workloads for name in SUITES.get(choice, [choice])]:
        try:
            rows[name] = run_workload(name, options)
        except (MissingDataError, ValueError) as error:
            unloaded.append(f"{name} was not run: {error}")
        else:
            print(describe_row(name, rows[name]), flush=True)
    means = {suite: summarise(suite, rows) for suite in ("everyday", "large", "linear")}
    failures, startup = broken_promises(rows) + unloaded, earlier.get("startup_seconds")
    if "svmlit" in options.libraries and not options.no_startup and not failures:
        startup = measure_startup(options.repeats)
        print(describe_startup(startup))
    shown = re.sub(r"--output[ =]\S+", "", " ".join(arguments)).strip()  # the path is particular to this machine
    command = f'make bench ARGS="{shown}"' if shown else "make bench"
    results = {
        "command": f"{earlier['command']}; {command}" if earlier else command,
        "machine": describe_machine(),
        "settings": SETTINGS | {"repeats": options.repeats},
        "workloads": rows,
        "everyday_speedup": means["everyday"],
        "geometric_mean_speedup": means["large"],
        "startup_seconds": startup,
    }
    options.output.write_text(json.dumps(results, indent=1) + "\n")
    print(f"Wrote {options.output}")
    for failure in failures:
        print("FAILED:", failure, file=sys.stderr)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
