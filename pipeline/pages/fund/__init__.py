"""A sized fund as one self-contained HTML page, for a board."""

import os

from ...funds import SizedFund, display
from ...plots import fund as charts
from ..kit import write_page


def write_fund(sized: SizedFund, path: str | os.PathLike[str]) -> None:
    write_page("fund/fund.html", path, sized=sized, display=display, charts=charts)
