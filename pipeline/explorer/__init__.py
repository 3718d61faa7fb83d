"""A cube in the browser: served from this machine, or saved as one page."""

from .saving import save
from .selection import Selection
from .server import Server
from .views import Views

__all__ = ["Selection", "Server", "Views", "save"]
