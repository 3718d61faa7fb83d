"""How much is read. A daily panel of 2,000 banks over 30 years is a third of either limit."""

from .errors import DataError

MAX_BYTES = 2 * 10**9
MAX_CELLS = 200 * 10**6
_MEND = "Keep only the banks, dates and columns that you need."


def check_bytes(name: str, size: int) -> None:
    """Refuse a file, or what it unpacks to, past the limit."""
    if size > MAX_BYTES:
        raise DataError(f"{name} is too large: the limit is {MAX_BYTES / 1e9:g} GB a file. {_MEND}")


def check_cells(name: str, rows: int, columns: int) -> None:
    """Refuse a table past the limit."""
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"{name} is too large: it has {rows:,} rows of {columns:,} columns, and the limit is"
            f" {MAX_CELLS:,} cells. {_MEND}"
        )
