from pathlib import Path

import pytest
from side_by_side import build


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, help="the folder that holds uci/ and genes/")
    parser.addoption("--long", action="store_true", help="run the long proofs too")
    parser.addoption("--against", metavar="COMMIT", help="a commit to time beside")


@pytest.fixture
def long(request):
    if not request.config.getoption("--long"):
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
