"""Sizing an insurance fund from a calibration or a table, and sharing its cost."""

from .sizing import SizedFund, size_fund

__all__ = ["SizedFund", "size_fund"]
