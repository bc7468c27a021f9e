"""Resuming a fit, and watching one."""

import pickle

import nbformat
import numpy as np
import pytest
from audit import assert_promise, assert_same_model, toy
from nbclient import NotebookClient
from sklearn.callback import ScoringMonitor
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

from svmlit import SVC, SVR, NuSVC, NuSVR, OneClassSVM
from svmlit.estimators._parameters import SOLVERS

every_kind = pytest.mark.parametrize("kind", [SVC, NuSVC, SVR, NuSVR, OneClassSVM])
unfinished = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@unfinished
@pytest.mark.parametrize("budget", [{"max_iter": 300}, {"max_time": 1e-9}])
@every_kind
def test_short_fits_add_up_to_a_whole_one(kind, budget):
    X, y = toy(1200 if kind in (SVR, NuSVR) else 3000, 30, classes=3)
    model, fits = kind(warm_start=True, **budget).fit(X, y), 1
    while model.fit_status_ and fits < 100:
        model, fits = pickle.loads(pickle.dumps(model)).fit(X, y), fits + 1
    assert fits > 1
    assert_promise(model, X, y)


@unfinished
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_starts_where_it_is_told(solver):
    (X, y), kernel = toy(200), "linear" if solver == "newton" else "rbf"
    model = SVC(kernel=kernel, solver=solver, warm_start=True).fit(X, y)
    assert model.fit(X, y).n_iter_[0] <= 2
    cold = SVC(kernel=kernel, solver=solver, C=3).fit(X, y)
    assert model.set_params(C=3).fit(X, y).dual_objective_ == pytest.approx(cold.dual_objective_, rel=1e-4)


@pytest.mark.parametrize("C", [0.08, 0.125])
@pytest.mark.parametrize("kind", [SVC, SVR])
def test_a_change_of_c_starts_from_the_last_solution(kind, C):
    X, y = toy(3000)
    warm = kind(C=0.1, warm_start=True).fit(X, y).set_params(C=C).fit(X, y)
    assert_promise(warm, X, y)
    assert np.sum(warm.n_iter_) < np.sum(kind(C=C).fit(X, y).n_iter_) / 2


@every_kind
def test_whatever_else_changes_the_optimum_is_reached(kind):
    model = kind(warm_start=True).fit(*toy(500, 9))
    X, y = toy(500, 9, seed=1)
    weights = np.arange(500) % 3 * 0.7
    assert_promise(model.fit(X, y, weights), X, y, weights)
    for change in {"gamma": 1}, {"nu": 0.1} if hasattr(model, "nu") else {"C": np.inf}, {"gamma": 3}:
        assert_promise(model.set_params(**change).fit(X, 1 - y), X, 1 - y)
    assert_same_model(model.fit(X[:90], y[:90]), kind(**model.get_params()).fit(X[:90], y[:90]))


class Recorder:
    def __init__(self, stop_after=None):
        self.events, self.stop_after = [], stop_after

    def setup(self, estimator, context):
        self.events.append("setup")

    def teardown(self, estimator, context):
        self.events.append("teardown")

    def on_fit_task_begin(self, estimator, context):
        self.events.append(f"begin {context.task_name}")

    def on_fit_task_end(self, estimator, context):
        self.events.append(f"end {context.task_name}")
        return self.events.count("end round") == self.stop_after


@every_kind
def test_callbacks_see_the_fit_and_do_not_change_it(kind):
    (X, y), recorder = toy(3000, 20, classes=3), Recorder()
    assert_same_model(kind().set_callbacks(recorder).fit(X, y), kind().fit(X, y))
    assert recorder.events[:4] == ["setup", "begin fit", "begin problem", "begin round"]
    assert recorder.events[-4:] == ["end round", "end problem", "end fit", "teardown"]
    assert recorder.events.count("end problem") == (3 if kind in (SVC, NuSVC) else 1)


def test_a_callback_can_stop_a_fit_which_then_warns():
    recorder = Recorder(stop_after=2)
    with pytest.warns(ConvergenceWarning, match="callback"):
        model = SVC().set_callbacks(recorder).fit(*toy(3000))
    assert recorder.events.count("end round") == 2 and model.fit_status_ == 1


def test_callbacks_are_torn_down_after_an_error():
    recorder = Recorder()
    with pytest.raises(ValueError, match="not separable"):
        SVC(C=np.inf, kernel="linear").set_callbacks(recorder).fit(*toy())
    assert recorder.events[-1] == "teardown"


def test_scikit_learns_monitor_works_alone_and_in_a_search():
    (X, y), monitor = toy(1500), ScoringMonitor(scoring="r2")
    model = SVR().set_callbacks(monitor).fit(X, y)
    scores = [entry["r2"] for entry in monitor.get_logs().data if entry["task_name"] == "round"]
    assert scores[0] < scores[-1] == pytest.approx(model.score(X, y), abs=1e-4)
    recorder = Recorder()
    search = GridSearchCV(SVC(probability=True).set_callbacks(recorder), {"C": [1, 2]}, cv=2).fit(X[:100], y[:100])
    assert recorder.events.count("end problem") == 5 * 6 and search.best_estimator_.probA_ < 0


@every_kind
def test_the_bar_ends_full_in_a_terminal(kind, capsys):
    kind(verbose=True).fit(*toy(600))
    assert "100%" in capsys.readouterr().err.split("\r")[-1]


def test_the_bar_is_shown_in_jupyter():
    source = "from svmlit import SVC; SVC(verbose=True, probability=True).fit([[0], [1]] * 5, [0, 1] * 5);"
    notebook = NotebookClient(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), timeout=300
    ).execute()
    shown = str(notebook.cells[0].outputs)
    assert "Training" in shown and "Warning" not in shown
