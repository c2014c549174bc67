import os
from pathlib import Path

import pytest
from hypothesis import settings

from beatprint.cli import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

REFERENCE = Path(__file__).resolve().parents[2] / "shared"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped in CI: {report.longrepr}"
    return report


def reference_folder(name):
    if not (REFERENCE / name).is_dir():
        pytest.skip(f"needs the recordings in ../shared/{name}")
    return REFERENCE / name


@pytest.fixture(scope="session")
def data():
    """The public data sets."""
    return reference_folder("data")


@pytest.fixture(scope="session")
def inputs():
    """Device exports and spoiled signals."""
    return reference_folder("inputs")


@pytest.fixture(autouse=True)
def private_configuration(tmp_path_factory, monkeypatch):
    """Keep tests away from the user's own keys and log positions."""
    monkeypatch.setenv("BEATPRINT_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder: (exit status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run
