"""Numbers as people write them: grouped, with decimal commas, currency signs and K/M/B."""

import re

import numpy as np
import pyarrow as pa

from .cells import BadCell, compute, is_text, matches, tidy
from .unit_words import CURRENCIES, MAGNITUDES, PERCENT

_MISSING = (
    r"^(|[-–—.?*]+|#.*|@?n[./ ]?[amd]\.?|nan|nat|<na>|null|none|nil|missing|\\n|k\.? ?a\.?"
    r"|not available|conf|\.[a-z]|\$\$er.*|[-+]?inf(inity)?|\$ ?-)$"
)
_CURRENCY = "|".join([*map(re.escape, CURRENCIES), r"[a-z]{1,2}\$", r"rs\.?", "kr", "zł", "₽"])
_SUFFIXES = {**{w: size for w, size in MAGNITUDES.items() if not w[0].isdigit()}, "%": PERCENT}
_TRUE_NUMBER = r"^[-+]?\d+(\.\d*)?e[-+]?\d+$"
_EITHER_WAY = r"\d[.,]\d{3}($|[^\de])"
_GLANCE = 200  # cells that nearly always settle the decimal mark


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _digits(decimal: str) -> str:
    """A number without its sign. Groups of two are India's lakhs and crores."""
    group = f"[{_other(decimal)} '’]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    return rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"


def _proof(decimal: str) -> str:
    """What a number holds only if this is its decimal mark."""
    mark, group = f"[{decimal}]", f"[{_other(decimal)}]"
    end = r"($|[^\de.,])" if decimal == "." else r"($|[^\d.,])"
    return (
        rf"\d({group}|[ '’])\d{{3}}{mark}\d|\d{group}\d{{2,3}}{group}\d{{3}}"
        rf"|{mark}(\d{{1,2}}|\d{{4,}}){end}|((^|[^\d.,])0|\d{{4}}){mark}\d{{3}}{end}"
    )


def looks_like_number(text: str) -> bool:
    """A quick test, for telling rows of figures from headers and footnotes."""
    return bool(re.fullmatch(r"[-−+($€£¥ ]*\d[\d.,' ]*([eE][-+]?\d+|[kKMBT%€ )]*)", text))


def decimal_mark(cells: pa.Array) -> str | None:
    """The decimal mark that the cells themselves prove, if they do."""
    if is_text(cells):
        for part in filter(len, (cells[:_GLANCE], cells[_GLANCE:])):
            points, commas = (matches(part, _proof(mark)).sum() for mark in ".,")
            if points or commas:
                return "." if points >= commas else ","
    return None


def parse_amounts(
    cells: pa.Array, decimal: str | None, *, letter_codes: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """The numbers, NaN where missing, and if any cell has a suffix, each one's size (or NaN).

    With no `decimal`, a number such as 1.234 is refused. `letter_codes` are CRSP's missing returns.
    """
    if not is_text(cells):
        return np.array(cells.cast(pa.float64(), safe=False), dtype=float), None
    cells = compute.utf8_trim(cells.fill_null(""), " \t\r\n\0\xa0\"'")
    if decimal is None:
        _refuse_either_way(cells)
    decimal = decimal or "."
    if decimal == ".":
        try:
            blanked = compute.if_else(compute.equal(cells, ""), None, cells)
            blanked[:_GLANCE].cast(pa.float64())  # a cast that fails is slow, so try a few first
            return np.array(blanked.cast(pa.float64()), dtype=float), None
        except pa.ArrowInvalid:
            pass

    values = np.full(len(cells), np.nan)
    true = matches(cells, _TRUE_NUMBER)
    values[true] = np.asarray(cells.filter(true).cast(pa.float64()))
    bare = matches(cells, f"^-?{_digits(decimal)}$") & ~true
    values[bare] = _floats(cells.filter(bare), decimal)

    rest = np.flatnonzero(~(true | bare))
    texts = compute.utf8_lower(compute.utf8_normalize(cells.take(rest), "NFKC"))
    present = ~matches(texts, _MISSING + ("|^[a-z]$" if letter_codes else ""))
    rest, texts = rest[present], texts.filter(present)
    if not len(rest):
        return values, None
    try:
        values[rest], suffixes = _decorated(texts, decimal)
    except BadCell as bad:
        index = rest[bad.index]
        raise BadCell(index, f"'{tidy(cells[index].as_py())[:40]}' {bad}") from None
    if np.isnan(suffixes).all():
        return values, None
    sizes = np.full(len(cells), np.nan)
    sizes[rest] = suffixes
    return values, sizes


def _refuse_either_way(cells: pa.Array) -> None:
    unclear = np.flatnonzero(matches(cells, _EITHER_WAY))
    if len(unclear):
        raise BadCell(
            unclear[0],
            f"'{cells[unclear[0]]}' may have a decimal mark or a thousands mark, and no other"
            " number settles it. Name the decimal mark:"
            ' `decimal="."` or `decimal=","`',
        )


def _floats(digits: pa.Array, decimal: str) -> np.ndarray:
    for group in (_other(decimal), " ", "'", "’"):
        digits = compute.replace_substring(digits, group, "")
    return np.asarray(compute.replace_substring(digits, ",", ".").cast(pa.float64()))


def _decorated(texts: pa.Array, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """Numbers with signs, brackets, currencies or suffixes round them."""
    parts = compute.extract_regex(
        texts, r"^(?P<before>\D*?)(?P<digits>[.,]?\d(?:.*\d)?)(?P<after>\D*)$"
    )
    before, digits, after = (part.fill_null("") for part in parts.flatten())
    suffix = "|".join(map(re.escape, sorted(_SUFFIXES, key=len, reverse=True)))
    money = f"(?:{_CURRENCY})?"
    good = matches(digits, f"^{_digits(decimal)}$")
    good = good & matches(before, f"^[-−–+(]? *{money} *[-−–(]? *$")
    closing = f"^[{decimal}]? *{money} *(?P<suffix>{suffix})?[.]? *{money} *[-)]?%?$"
    good &= matches(after, closing)
    if not good.all():
        raise BadCell(
            np.argmin(good),
            f"is not a number (the decimal mark is '{decimal}'). Correct it or leave it empty.",
        )
    negative = matches(before, "[-−–(]") | matches(after, "-")
    endings = compute.dictionary_encode(after)
    found = (re.match(closing, ending) for ending in endings.dictionary.to_pylist())
    sizes = [
        PERCENT if "%" in match[0] else _SUFFIXES.get(match["suffix"], np.nan)
        for match in found
        if match
    ]
    return np.where(negative, -1, 1) * _floats(digits, decimal), np.take(sizes, endings.indices)
