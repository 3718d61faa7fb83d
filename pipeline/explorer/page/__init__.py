"""The explorer's page, with Plotly and all else inside it, so that it fetches nothing."""

import base64
import hashlib
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from ....pricers.errors import InputError

_HERE = Path(__file__).parent
_SCRIPTS = ("state", "controls", "readout", "chart", "files", "main")


def page_of(overview: dict[str, Any]) -> bytes:
    own = "\n".join(_read(_HERE / f"{name}.js") for name in _SCRIPTS)
    scripts = [_read(_plotly()), f'"use strict";\n{own}']
    page = jinja2.Template(_read(_HERE / "explorer.html"), autoescape=True).render(
        cube=overview,
        style=_read(_HERE / "explorer.css"),
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(it.encode()).digest()).decode() for it in scripts],
        version=version("guaranty"),
    )
    return page.encode(errors="replace")


def _plotly() -> Path:
    """The bundle in Plotly's wheel. Its Python is not needed, so it is not imported."""
    package = find_spec("plotly")
    if not (package and package.origin):
        raise InputError("The explorer needs Plotly. Install it with: pip install plotly")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
