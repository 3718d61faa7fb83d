"""Set a calibration against what happened: the failures that followed, and market spreads."""

from .observations import BASELINE
from .running import TABLES, Backtest, Findings, backtest
from .spreads import PRICED

__all__ = ["BASELINE", "PRICED", "TABLES", "Backtest", "Findings", "backtest"]
