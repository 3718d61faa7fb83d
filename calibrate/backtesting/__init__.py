"""Set a calibration against what happened: the failures that followed, and market spreads."""

from .running import TABLES, Backtest, Findings, backtest

__all__ = ["TABLES", "Backtest", "Findings", "backtest"]
