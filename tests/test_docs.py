"""Runs the examples of the README and of each page, in order, where the demo has been run.

Python blocks are executed. In a console block, each `$ guaranty` line is run, and the lines under
it must be among those that it prints. A TOML block that begins with a file's name is saved as that.
"""

import re
import shlex
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from click.testing import CliRunner

from guaranty.pipeline.cli import main
from guaranty.pricers import registry

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]
DEPENDS_ON_THE_MACHINE = re.compile(r"^(time|blocks|bytes) |blocks?, ")


def run(line):
    words = shlex.split(line.replace("\\\n", " "))
    result = CliRunner().invoke(main, words, catch_exceptions=False, env={"COLUMNS": "80"})
    assert result.exit_code == 0, f"guaranty {line}\n{result.output}"
    return result.output


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with chdir(folder):
        run("demo")
    return folder


def check_console(block):
    for line, shown in re.findall(
        r"^\$ guaranty ((?:.*\\\n)*.*)\n((?:[^$\n].*\n|\n)*)", block, re.M
    ):
        printed = run(line).splitlines()
        for wanted in filter(None, shown.splitlines()):
            assert wanted in printed or DEPENDS_ON_THE_MACHINE.search(wanted), "\n".join(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, demo, tmp_path, monkeypatch):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    shutil.copytree(demo, tmp_path, dirs_exist_ok=True)
    shutil.copytree(TOP / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
    names = {"__name__": "__main__"}
    for language, block in blocks:
        if language == "python":
            exec(block, names)
        elif language == "console":
            check_console(block)
        elif language == "toml" and (named := re.match(r"# (\S+\.toml)\n", block)):
            Path(named[1]).write_text(block, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings
            ]
