"""What every page shares: the frame, the style, safe text, and figures as inline SVG."""

import base64
import hashlib
import math
import os
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from markupsafe import Markup

from ..drafts import whole_file
from ..notation import show

if TYPE_CHECKING:
    from ..plots.description import Chart

_HERE = Path(__file__).parent


def write_page(template: str, path: str | os.PathLike[str], /, **values: Any) -> None:
    """Fill a template that extends base.html. A .js or .css of the same name goes in with it."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        bp=basis_points, money=money, percent=percent, key=sort_key, show=show, svg=_svg
    )
    script = _asset(Path(template).with_suffix(".js"))
    page = environment.get_template(template).render(
        style=_asset(Path(template).with_suffix(".css")) + _asset("page.css"),
        script=script,
        version=version("guaranty"),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **values,
    )
    target = Path(path).resolve() if Path(path).is_symlink() else Path(path)  # a link stays one
    with whole_file(target, [target.suffix.lower()], overwrite=True) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _asset(name: str | Path) -> str:
    return (_HERE / name).read_text(encoding="utf-8") if (_HERE / name).exists() else ""


def _svg(chart: "Chart", label: str) -> Markup:
    from .figures import svg  # here, since matplotlib is slow to import

    return svg(chart, label)


def basis_points(share: float) -> str:
    if math.isnan(share):
        return "none"
    return "<0.01" if share < 1e-6 else f"{1e4 * share:,.2f}"


def money(amount: float) -> str:
    if math.isnan(amount):
        return "–"
    if 0 < amount < 0.01:
        return "<0.01"
    return f"{amount:,.{0 if amount >= 100 or amount == 0 else 2}f}"


def percent(share: float) -> str:
    return "<0.01%" if share < 1e-4 else f"{share:.2%}"


def sort_key(value: float, missing: str = "") -> str:
    """A number as the page's script reads it."""
    return missing if np.isnan(value) else f"{value:.9g}"
