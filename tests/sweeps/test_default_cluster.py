"""The cluster inside the command is ours alone."""

import subprocess
import sys

import pytest

# The hook raises before the call is made, so nothing leaves this machine even if the test fails.
WATCHED = """
import os, sys, psutil
from pathlib import Path

outside = []

def refuse_outside(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    if host not in ("127.0.0.1", "::1"):
        outside.append((event, host))
        raise PermissionError(host)

sys.addaudithook(refuse_outside)

from guaranty.pipeline import sweep
from guaranty.pipeline.cluster import connect

spec = {"model": "ronn_verma", "fixed": {"solvency": 1.1}, "axes": {"volatility": [0.1, 0.2]}}
before = set(sys.path)
with connect() as client:
    sweep(spec, "given.zarr", client)
    assert not psutil.Process().net_connections(), psutil.Process().net_connections()
    for added in set(sys.path) - before:
        assert any(it.stat().st_mode & 0o077 == 0 for it in Path(added).parents), added
assert sweep(spec, "own.zarr").finished
assert not outside, outside
assert not list(Path(os.environ["TMPDIR"]).iterdir())
"""


@pytest.mark.parametrize("settings", [{}, {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}])
def test_it_has_no_socket_and_looks_up_no_address(tmp_path, monkeypatch, settings):
    (tmp_path / "temporary").mkdir()
    for name, value in (settings | {"TMPDIR": str(tmp_path / "temporary")}).items():
        monkeypatch.setenv(name, value)
    command = [sys.executable, "-c", WATCHED]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
