"""Names beside dots, wherever they cover no dot and no other name."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from rich.cells import cell_len

from . import style
from .description import Scale, Text

MOST_NAMES = 30
LONGEST_NAME = 24
LETTER_WIDTH, LINE_HEIGHT, DOT = 4.6, 10, 3  # in points
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))


def names_beside(
    names: Iterable[str],
    x: np.ndarray,
    y: np.ndarray,
    across: Scale,
    up: Scale,
    inches: tuple[float, float] = (5.6, 3.6),
) -> list[Text]:
    """For the first few dots, in a panel of about that size."""
    size = 72 * np.array(inches)
    centres = np.column_stack([across.share(x), up.share(y)]) * size
    lows, highs, texts = centres - DOT, centres + DOT, []
    for place, name in enumerate(islice(names, MOST_NAMES)):
        text = name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
        letters = cell_len(text) + 0.3 * sum(map(str.isupper, text))
        half = np.array([LETTER_WIDTH * letters, LINE_HEIGHT]) / 2
        for side in _SIDES:
            middle = centres[place] + np.array(side) * (half + DOT + 1)
            low, high = middle - half, middle + half
            is_inside = (low >= 0).all() and (high <= size).all()
            if is_inside and not ((low < highs) & (high > lows)).all(axis=1).any():
                lows, highs = np.vstack([lows, low]), np.vstack([highs, high])
                texts.append(
                    Text(x[place], y[place], text, style.INK, side, has_halo=True, role="name")
                )
                break
    return texts
