import os
from pathlib import Path
from unittest import mock

import pytest
from side_by_side import build


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, help="the folder that holds uci/ and genes/")
    parser.addoption("--long", action="store_true", help="add long runs and repeats")
    parser.addoption("--against", metavar="COMMIT", help="a commit to time beside")


@pytest.fixture(scope="module", autouse=True)
def own_environment():
    """Dask sets variables for malloc and BLAS, which would slow all later processes."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(scope="session")
def is_long(request):
    return request.config.getoption("--long")


@pytest.fixture(scope="session")
def long(is_long):
    if not is_long:
        pytest.skip("needs --long")


@pytest.fixture(scope="session")
def data(request):
    folder = request.config.getoption("--data")
    if folder is None:
        pytest.skip("needs --data=FOLDER")
    return folder


@pytest.fixture(scope="session")
def against(request):
    commit = request.config.getoption("--against")
    if commit is None:
        pytest.skip("needs --against=COMMIT")
    return build(commit)
