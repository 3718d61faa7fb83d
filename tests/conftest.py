import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from guaranty.pipeline.cli import main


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
