"""Standard output that is written in full, or fails with one message. Light to import."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

import click


@contextmanager
def checked_output() -> Iterator[None]:
    """Run a whole command line within this, so that a full disk gives exit code 2."""
    stream = sys.stdout
    # Under PYTHONUNBUFFERED, Python drops the rest of a write that the disk takes only in part.
    if isinstance(getattr(stream, "buffer", None), io.FileIO):
        file = io.BufferedWriter(io.FileIO(stream.fileno(), "w", closefd=False))
        stream = io.TextIOWrapper(file, stream.encoding, stream.errors, line_buffering=True)
    is_reported = False
    try:
        with redirect_stdout(stream):
            try:
                yield
            except SystemExit as ending:
                is_reported = bool(ending.code)
                raise
            finally:
                sys.stdout.flush()
    except OSError as error:
        if error.filename:
            raise
        # What is left in the buffer would fail again as Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not is_reported and not isinstance(error, BrokenPipeError):
            click.echo(f"Error: standard output: {error.strerror}", err=True)
        sys.exit(1 if isinstance(error, BrokenPipeError) else 2)
