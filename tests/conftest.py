"""Fixtures that the tests share."""

import os

import pytest

from svmlit.datasets._files import MissingDataError
from svmlit.datasets._workloads import load_workload


@pytest.fixture(scope="session")
def workload():
    """A function from a workload's name to the workload. It never downloads: absent data skip the test, or fail CI."""

    def load(name):
        try:
            return load_workload(name, download=False)
        except MissingDataError as error:
            reason = f"workload {name}: {error}"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)

    return load
