"""A process that compiles into the cache what `building` sends it on standard input."""

import pickle
import sys
from importlib import import_module

from .building import build_unclaimed
from .native import cached_symbol

if __name__ == "__main__":
    sources = pickle.load(sys.stdin.buffer)
    import_module(".compiler", __package__)  # before any claim, which would keep the others waiting
    # The symbols are hashed again, so that other code than the sender's cannot pass for it.
    build_unclaimed({cached_symbol(source): source for source in sources})
