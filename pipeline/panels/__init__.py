"""A calibrated panel as people take it away: a ranking on the terminal, and result files."""

from .ranking import print_ranking

__all__ = ["print_ranking"]
