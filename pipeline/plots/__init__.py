"""Charts of cubes: each is described once as plain data, and drawn from that."""

from .describing import describe
from .figure import FORMATS, figure_of, picture
from .view import View

__all__ = ["FORMATS", "View", "describe", "figure_of", "picture"]
