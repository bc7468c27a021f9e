"""Run a notebook's cells in IPython, in a process of their own.

The process is forked from one that has imported `checks/preloaded.py`. Starting a Jupyter kernel for each
notebook would take longer than the cells do.
"""

import io
import multiprocessing
import os
import sys
import traceback


def execute(cells, folder, environment):
    import matplotlib.pyplot as plt
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    sys.stdout = sys.stderr = io.StringIO()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    plt.switch_backend("agg")
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    for source in cells:
        shell.run_cell(source).raise_error()
        for number in plt.get_fignums():  # as Jupyter does after each cell
            plt.figure(number).canvas.draw()
        plt.close("all")


def report(sender, *arguments):
    try:
        execute(*arguments)
    except Exception:
        sender.send(traceback.format_exc())
    else:
        sender.send("")


def failure(cells, folder, seconds=600):
    """Return what went wrong, or an empty text if all cells ran."""
    context = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
    context.set_forkserver_preload(["checks.preloaded"])
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=report, args=(sender, cells, folder, dict(os.environ)))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else f"not finished after {seconds} seconds"
    except EOFError:
        return "the process died"
    finally:
        process.kill()
