"""Questions put to stored cubes, answered from only the chunks that they need."""

from .cube import Cube, open_cube

__all__ = ["Cube", "open_cube"]
