"""Charts of cubes: each is described once as plain data, and drawn from that."""

from .describing import chart_of, describe
from .figure import FORMATS, figure_of, picture
from .view import View

__all__ = ["FORMATS", "View", "chart_of", "describe", "figure_of", "picture"]
