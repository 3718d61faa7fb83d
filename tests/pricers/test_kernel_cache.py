"""Where machine code is kept, and that none is taken from where others could write."""

import os
import subprocess
import sys
import tempfile

import pytest

from guaranty.pricers.engine import cache

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX modes")

HOMELESS = """
import pwd
def no_entry(user):
    raise KeyError(user)
pwd.getpwuid = no_entry
from guaranty.pipeline.cli import main
firm = "assets=1 face=1 volatility=1 maturity=1 rate=0"
main(f"price merton {firm} --output distance_to_default".split())
"""


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """A cache that holds one kernel, made under a mask that would let the group write."""
    (tmp_path / "temporary").mkdir(mode=0o700)
    monkeypatch.setenv("GUARANTY_CACHE", str(tmp_path / "home" / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    mask = os.umask(0o002)
    cache.write("kernel", b"code")
    os.umask(mask)
    assert cache.read("kernel") == b"code"
    return tmp_path / "home" / "cache" / "kernels"


@pytest.mark.parametrize("mode", [0o770, 0o707])
@pytest.mark.parametrize("place", ["kernel", ".", "..", "../.."])
def test_nothing_is_read_that_others_can_write(kernels, place, mode):
    (kernels / place).chmod(mode)
    assert cache.read("kernel") is None
    cache.write("kernel", b"new")
    assert cache.read("kernel") == b"new"


def test_a_shared_folder_is_named_and_not_written_to(kernels, capsys):
    kernels.chmod(0o1777)
    cache.write("other", b"code")
    assert [path.name for path in kernels.iterdir()] == ["kernel"]
    assert f"not kept in {kernels}" in capsys.readouterr().err


def test_a_sticky_parent_is_safe(kernels):
    kernels.parent.chmod(0o1777)
    assert cache.read("kernel") == b"code"


def test_another_users_cache_is_not_read(kernels, monkeypatch):
    monkeypatch.setattr(cache, "_USER", os.geteuid() + 1)
    assert cache.read("kernel") is None


def test_a_link_is_judged_by_where_it_leads(kernels, tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to(kernels.parent)
    monkeypatch.setenv("GUARANTY_CACHE", str(tmp_path / "link"))
    assert cache.read("kernel") == b"code"
    (kernels / "linked").symlink_to(kernels / "kernel")
    assert cache.read("linked") is None
    (tmp_path / "home").chmod(0o777)
    assert cache.read("kernel") is None


def test_a_cold_run_needs_no_home_and_no_passwd_entry(tmp_path):
    command, environment = [sys.executable, "-c", HOMELESS], {"TMPDIR": str(tmp_path)}
    run = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "Compiling merton; later runs will reuse it.\n")
    assert "-0.5" in run.stdout
    assert [path.name for path in tmp_path.iterdir()] == [f"guaranty-kernels-{os.geteuid()}"]
