"""Runs the commands in the header of each paper's example, and writes docs/gallery.md from them.

A header is a title, some prose, and then indented commands, which are run as a user would.
"""

import re
import shlex
import shutil
import tempfile
import textwrap
import tomllib
from contextlib import chdir
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from guaranty.pipeline.cli import main as guaranty

TOP = Path(__file__).parents[1]
PICTURES = "images/gallery"
WIDTH, COLOURS = 760, 64
HEAD = """\
# Gallery

<!-- Written by tools/draw_gallery.py from the headers of the specs in examples/. -->

Each source paper's main comparison, drawn from a spec in [`examples/`](../examples) with no Python.
Run the commands from the top of the repository. `python tools/draw_gallery.py` redraws this page.

We have the papers' text but not their pictures. So the tests hold these to the numbers that the
papers print, and to what they say of each picture.
[`guaranty reproduce`](pricing.md#the-papers-figures) shows the printed numbers beside ours.
"""


class Example(NamedTuple):
    paper: str
    name: str
    subject: str
    prose: str
    script: str

    @property
    def pictures(self) -> list[str]:
        return re.findall(r"--out (\S+\.png)", self.script)

    def run(self) -> None:
        """In a folder that holds `examples/`."""
        for line in self.script.replace("\\\n", " ").splitlines():
            guaranty(shlex.split(line)[1:], standalone_mode=False)

    def section(self) -> str:
        pictures = "\n".join(
            f'<img src="{PICTURES}/{it}" width="{WIDTH // 2}" alt="{self.subject}">'
            for it in self.pictures
        )
        heading = f"### {self.subject[0].upper()}{self.subject[1:]}"
        return "\n\n".join([heading, self.prose, pictures, f"```sh\n{self.script}\n```\n"])


def examples() -> list[Example]:
    found = []
    for path in (TOP / "examples").glob("*.toml"):
        if "model" in tomllib.loads(text := path.read_text("utf-8")):
            header = re.sub(r"(?m)^# ?", "", text.partition("\n\n")[0])
            title, _, rest = header.partition("\n")
            (paper, subject), (prose, script) = title.split(": ", 1), rest.split("\n\n")
            found.append(Example(paper, path.stem, subject, prose, textwrap.dedent(script)))
    return sorted(found, key=lambda it: (it.paper, not it.prose.startswith(("Table", "Fig")), it))


def page() -> str:
    parts = [HEAD]
    for paper, its in groupby(examples(), lambda example: example.paper):
        parts += [f"## {paper}\n", *(example.section() for example in its)]
    return "\n".join(parts)


def shrink(picture: str, folder: Path) -> None:
    with Image.open(picture) as image:
        small = image.convert("RGB")
    small.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    small.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(folder / picture, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(TOP / "examples", "examples")
        for example in examples():
            example.run()
        shutil.rmtree(folder := TOP / "docs" / PICTURES, ignore_errors=True)
        folder.mkdir()
        for example in examples():
            for picture in example.pictures:
                shrink(picture, folder)
    (TOP / "docs" / "gallery.md").write_text(page(), encoding="utf-8")


if __name__ == "__main__":
    main()
