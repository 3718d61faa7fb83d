import os
import signal
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner

from guaranty.pipeline.cli import main

# A shell starts a background job with Ctrl-C ignored, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the third-party `data/` and `inputs/`, which are not in the repo."""
    folder = os.environ.get("GUARANTY_TEST_DATA")
    if not folder:
        pytest.skip("GUARANTY_TEST_DATA is unset, so the real bank data is not available")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def cli():
    """Runs the command line in this process; the result has exit_code, stdout and stderr."""

    def run(*arguments):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(main, words, catch_exceptions=False, env={"COLUMNS": "160"})

    return run


def pytest_addoption(parser):
    parser.addoption("--complete", action="store_true", help="fail without the data or the browser")


def skips(config):
    reports = config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped", [])
    return Counter(report.longrepr[2].removeprefix("Skipped: ") for report in reports)


def pytest_sessionfinish(session):
    if session.config.getoption("complete") and not hasattr(session.config, "workerinput"):
        reasons = " ".join(skips(session.config))
        if "GUARANTY_TEST_DATA" in reasons or "Chromium" in reasons:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_unconfigure(config):
    if config.pluginmanager.has_plugin("terminalreporter") and not hasattr(config, "workerinput"):
        reasons = "; ".join(f"{count} as {why}" for why, count in skips(config).items())
        print(f"Skipped {reasons or 'nothing'}.")
