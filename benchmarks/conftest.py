from pathlib import Path

import pytest
from side_by_side import build


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, help="the folder that holds uci/ and genes/")
    parser.addoption("--long", action="store_true", help="add long runs and repeats")
    parser.addoption("--against", metavar="COMMIT", help="a commit to time beside")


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
