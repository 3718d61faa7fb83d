"""Fills the cache with missing object code: each piece once, and on several cores if that pays.

A process claims a piece before it compiles it. Workers that share a cache folder therefore share
the work, and so do the assistants that are started here.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile

from . import cache as disk
from .fingerprint import reachable
from .source import Source

_PATIENCE = 60  # seconds to wait for another process, which may have been suspended
_BYTECODE_AN_ASSISTANT = 12_000  # takes about twice as long to compile as a process does to start


def build(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The object code for each symbol."""
    largest_first = dict(sorted(sources.items(), key=lambda item: -_bytecode_size(item[1])))
    with _assistants(list(largest_first.values())[1:]):
        codes = build_unclaimed(largest_first)
        for symbol in (it for it in largest_first if it not in codes):
            with disk.claim(symbol, _PATIENCE):
                codes[symbol] = _read_or_compile(symbol, sources[symbol])
    return codes


def build_unclaimed(sources: Mapping[str, Source]) -> dict[str, bytes]:
    codes = {}
    for symbol, source in sources.items():
        with disk.claim(symbol, 0) as is_held:
            if is_held:
                codes[symbol] = _read_or_compile(symbol, source)
    return codes


def _read_or_compile(symbol: str, source: Source) -> bytes:
    if (code := disk.read(symbol)) is None:
        from .compiler import object_code

        disk.write(symbol, code := object_code(source, symbol))
    return code


def _bytecode_size(*sources: Source) -> int:
    functions = reachable(*(source.function for source in sources))
    return sum(len(function.__code__.co_code) for function in functions)


@contextmanager
def _assistants(sources: list[Source]) -> Iterator[None]:
    """Nothing depends on them: what they do not finish is compiled here."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = min((cores or 1) - 1, len(sources), _bytecode_size(*sources) // _BYTECODE_AN_ASSISTANT)
    with ExitStack() as stack:
        # One team at a time, or each worker of a fresh node would start its own.
        if count and disk.writable_folder() and stack.enter_context(disk.claim("assistants", 0)):
            with suppress(OSError, pickle.PicklingError):
                for _ in range(count):
                    stack.callback(stack.enter_context(_start_assistant(sources)).kill)
        yield


def _start_assistant(sources: list[Source]) -> "subprocess.Popen[bytes]":
    import cloudpickle

    command = [sys.executable or "", "-P", "-m", f"{__package__}.assistant"]
    with TemporaryFile() as order:  # a pipe could fill, and keep us waiting for it to start
        cloudpickle.dump(sources, order)
        order.seek(0)
        return subprocess.Popen(
            command, stdin=order, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
