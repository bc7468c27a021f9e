"""Conversion through meta-estimators, and on to ONNX."""

import pickle

import numpy as np
import pytest
from audit import toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import BaggingClassifier, StackingClassifier, VotingRegressor
from sklearn.feature_selection import RFE
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import svmlit
from svmlit import SVC, SVCCV, SVR, SVRCV, IncrementalSVC, LinearSVC, LinearSVR, NuSVC, from_sklearn, to_sklearn

X, y = toy(90, 4, classes=3)
QUICK = {"Cs": [1, 10], "gammas": [0.3], "refine": 0, "cv": 2}
MODELS = {
    "pipeline": make_pipeline(StandardScaler(), RFE(LinearSVC()), SVC(probability=True)),
    "grid of estimators": GridSearchCV(make_pipeline(SVC()), {"svc": [SVC(C=3), NuSVC()]}, cv=2),
    "calibration": CalibratedClassifierCV(SVCCV(**QUICK), cv=2),
    "one-vs-rest": OneVsRestClassifier(IncrementalSVC()),
    "bagging": BaggingClassifier(SVC(), 3, random_state=0),
    "stacking": StackingClassifier([("a", SVC()), ("b", LinearSVC())], NuSVC(), cv=2),
    "regression": TransformedTargetRegressor(VotingRegressor([("a", SVR()), ("b", LinearSVR())])),
    "classifier search": SVCCV(**QUICK),
    "regressor search": SVRCV(**QUICK),
    "incremental": IncrementalSVC(C=3),
}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_result_predicts_the_same_and_holds_nothing_of_ours(name):
    model = clone(MODELS[name]).fit(X, y)
    before, theirs = pickle.dumps(model), to_sklearn(model)
    back = from_sklearn(theirs)
    assert b"svmlit" not in pickle.dumps(theirs) and b"sklearn.svm" not in pickle.dumps(back)
    assert pickle.dumps(model) == before
    for method in "predict", "decision_function":
        for other in (theirs, back) if hasattr(model, method) else ():
            assert_allclose(getattr(other, method)(X), getattr(model, method)(X), atol=1e-9)
    assert clone(theirs).fit(X, y).predict(X).shape == y.shape


def test_what_has_no_counterpart_is_named():
    with pytest.raises(TypeError, match="NormaClassifier"):
        to_sklearn(make_pipeline(svmlit.NormaClassifier()).fit(X, y))
    with pytest.raises(TypeError, match="Expected an SVM of svmlit"):
        to_sklearn(make_pipeline(svm.SVC()).fit(X, y))
    with pytest.raises(AttributeError, match="refit=False"):
        to_sklearn(SVCCV(refit=False, **QUICK).fit(X, y))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("final", [SVC(), SVCCV(**QUICK), LinearSVR(), SVR()], ids=repr)
def test_a_pipeline_runs_in_onnxruntime(final):
    skl2onnx, onnxruntime = pytest.importorskip("skl2onnx"), pytest.importorskip("onnxruntime")
    model, rows = make_pipeline(StandardScaler(), final).fit(X, y), X.astype(np.float32)
    exported = skl2onnx.to_onnx(to_sklearn(model), rows[:1])
    session = onnxruntime.InferenceSession(exported.SerializeToString(), providers=["CPUExecutionProvider"])
    predicted = session.run(None, {"X": rows})[0].ravel()
    if isinstance(final, SVR | LinearSVR):
        assert_allclose(predicted, model.predict(rows), atol=1e-4)
    else:
        assert_array_equal(predicted, model.predict(rows))
