"""Pictures of cubes: lines, heat maps, rankings, and small multiples of each."""

from .figure import draw

__all__ = ["draw"]
