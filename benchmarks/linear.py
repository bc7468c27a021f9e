"""The linear suite: the linear kernel on narrow tables, scaled or not, and on embeddings and text."""

from functools import partial

import numpy as np
from sklearn import datasets

from benchmarks.check import dense
from benchmarks.everyday import CHURN, ECDAT, EVERYDAY, HOTEL, INSURED, TIDY, WIDE, Job

PEER_SECONDS = 60  # a peer's fit is cut off here, and counts as having taken this long
NARROW, KERNEL = "narrow", {"kernel": "linear"}
NOISY = partial(datasets.make_classification, n_features=30, flip_y=0.2, random_state=0)

LINEAR = {
    "cancer-raw": Job(NARROW, partial(datasets.load_breast_cancer, return_X_y=True), EVERYDAY["cancer"].credit, KERNEL),
    "churn-raw": Job(NARROW, partial(CHURN, raw=True), TIDY, KERNEL),
    "insured-linear": Job(NARROW, INSURED, ECDAT, KERNEL | {"C": 100}),
    "hotel-linear": Job(NARROW, HOTEL, TIDY, KERNEL, "SVR"),
    "noisy-million": Job(NARROW, partial(NOISY, 1_000_000), "generated", KERNEL),
    "encoded-linear": EVERYDAY["encoded"]._replace(group=f"linear, {WIDE}", arguments=KERNEL | {"C": 10}),
    "reviews-linear": EVERYDAY["reviews"]._replace(group=f"linear, {WIDE}", arguments=KERNEL),
}


def liblinear_parameters(workload):
    """Return those with which LinearSVC or LinearSVR has the workload's loss."""
    return {"C": workload.C} | (
        {"loss": "hinge"} if workload.kind == "SVC" else {"epsilon": workload.options["epsilon"]}
    )


def primal_objective(workload, coef, intercept):
    """Return the objective of one linear function, with a bias that costs nothing; None for many classes."""
    if np.ndim(coef) == 2 and coef.shape[0] > 1:
        return None
    w, y = dense(coef).ravel(), workload.y
    values = workload.X @ w + intercept
    slack = (
        1 - np.where(y == y.max(), values, -values)
        if workload.kind == "SVC"
        else np.abs(y - values) - workload.options["epsilon"]
    )
    return float(w @ w / 2 + workload.C * np.maximum(slack, 0).sum())
