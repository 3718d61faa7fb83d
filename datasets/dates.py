"""Dates as people write them. A quarter, month or year stands for its last day."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress

import numpy as np
import pyarrow as pa

from .cells import BadCell, distinct, tidy

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_DATE = np.iinfo(np.int64).min  # NumPy's NaT
MOVED = "a day {}, in the market's own zone"

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25569  # 1970-01-01 as a spreadsheet's serial number
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january januar janvier enero gennaio janeiro januari",
            "february februar fevrier febrero febbraio fevereiro februari",
            "march marz mrz mars marzo marco maart mrt",
            "april avril abril aprile",
            "may mai mayo maggio maio mei",
            "june juni juin junio giugno junho",
            "july juli juillet julio luglio julho",
            "august aout agosto augustus",
            "september septembre septiembre settembre setembro",
            "october oktober octobre octubre ottobre outubro",
            "november novembre noviembre novembro",
            "december dezember decembre diciembre dicembre dezembro",
        ),
        start=1,
    )
    for name in names.split()
}
_TIME = re.compile(
    r"[t ,:]+(?P<hour>\d\d?):(?P<minute>\d\d)(:\d\d([.,]\d+)?)? ?([ap]m)? ?"
    r"(?P<zone>z|([a-z]{3,4})? ?[-+]\d\d(:?\d\d)?|[a-z]{2,4}|[a-z]+/[a-z_]+)?$"
)
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")  # seconds or milliseconds
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_YEAR = r"(?P<year>\d{4}|\d\d)"
_QUARTERS = (
    re.compile(rf"c?[qt](?P<quarter>[1-4])[ \-/'_.,]*{_YEAR}"),
    re.compile(rf"(?P<quarter>[1-4])(st|nd|rd|th|\.)? ?(q|t|quarter|quartal)[ \-/'_.]*{_YEAR}"),
    re.compile(rf"{_YEAR}[ \-/:_.]*[qt](?P<quarter>[1-4])"),
    re.compile(r"(?P<year>\d{4})(年第?|[ \-/])(?P<quarter>[1-4])(季度?|q)"),
)

# A cell's days since 1970 when read in each of ORDERS, or NO_DATE.
Readings = tuple[int, int, int]
_UNREADABLE = (NO_DATE, NO_DATE, NO_DATE)


def is_date(text: str, *, numbers_too: bool = False) -> bool:
    """Whether a cell spells a date. Years and serial numbers count only with `numbers_too`."""
    is_number = re.fullmatch(r"(?!\d{8}$)\d+(\.\d*)?(e0)?", text)
    return (numbers_too or not is_number) and _readings(text) != _UNREADABLE


def parse_dates(cells: pa.Array, order: str | None) -> tuple[np.ndarray, str]:
    """Each cell's days since 1970, NO_DATE where it holds none, and a remark on how it was read.

    `order` is used where the cells themselves leave the order of day, month and year open.
    """
    codes, texts = distinct(cells)
    readings = np.array([_readings(text) for text in texts], dtype=np.int64).reshape(-1, 3)
    dated = (readings != NO_DATE).any(axis=1)
    allowed = (readings != NO_DATE) | ~dated[:, None]
    possible = allowed.all(axis=0)
    if not possible.any():
        clash = np.argmin(np.logical_and.accumulate(allowed).any(axis=1))
        earlier = np.argmin(allowed[:, np.argmax(allowed[clash])])
        raise BadCell(
            np.argmax(codes == clash),
            f"'{texts[clash]}' and '{texts[earlier]}' put day and month in different orders."
            " Write them alike.",
        )
    orders = [name for name, can in zip(ORDERS, possible, strict=True) if can]
    orders = [order] if order in orders else orders
    if "ymd" in orders and not _are_usual_days(readings[dated, 2]):
        # 31.03.08 could be in 2031, but a business day or a month's end is far likelier.
        usual = (_are_usual_days(readings[dated, at]) for at in np.flatnonzero(possible[:2]))
        orders = orders[:-1] if len(orders) > 1 and any(usual) else orders
    choices = readings[:, [list(ORDERS).index(name) for name in orders]]
    if (unsettled := (choices != choices[:, :1]).any(axis=1)).any():
        first = np.argmax(unsettled)
        days = choices[first].astype("datetime64[D]")
        either = " or ".join(f'{d} (`date_order="{o}"`)' for d, o in zip(days, orders, strict=True))
        raise BadCell(
            np.argmax(codes == first),
            f"the date '{texts[first]}' is ambiguous, and no other settles the order of day and"
            f" month. Is it {either}?",
        )

    days = choices[:, 0]
    if shift := _zone_shift(compress(texts, dated), days[dated]):
        days[dated] += shift
        return days[codes], MOVED.format("later" if shift > 0 else "earlier")
    return days[codes], "" if (readings == readings[:, :1]).all() else ORDERS[orders[0]]


def _are_usual_days(days: np.ndarray) -> bool:
    """Whether dates are all ends of months, or so many weekdays that it is no accident."""
    dates = days.astype("datetime64[D]")
    following = dates + np.timedelta64(1, "D")
    are_ends = (following.astype("datetime64[M]") == following).all()
    return bool(are_ends or (len(dates) >= 20 and np.is_busday(dates).all()))


def _zone_shift(texts: Iterable[str], days: np.ndarray) -> int:
    """The days to add to times that are shown in a zone other than their market's.

    Tokyo's midnights in UTC run from Sunday to Thursday, and New York's closes in Tokyo from
    Tuesday to Saturday. Markets that do open on Sundays close before 13:00 UTC.
    """
    hours = set()
    for text in texts:
        time = _TIME.search(text.lower())
        if time and time["zone"]:
            is_in_the_gulf = re.fullmatch(r"\+0[234](:?[03]0)?", time["zone"])
            hours.add(12 if is_in_the_gulf else int(time["hour"]))
        elif _UNIX_TIME.fullmatch(text):
            hours.add(int(text[:10]) % 86_400 // 3600)
        else:
            return 0
    if len(days) < 2:
        return 0
    weekdays = set(((days + 3) % 7).tolist())
    two_later = (days + 2).astype("datetime64[D]")
    before_month_ends = (two_later.astype("datetime64[M]") == two_later).all()
    if min(hours) >= 13 and (before_month_ends or weekdays == {6, 0, 1, 2, 3}):
        return 1
    return -1 if max(hours) < 12 and weekdays == {1, 2, 3, 4, 5} else 0


@lru_cache(maxsize=65536)  # a file for each bank repeats the same dates
def _readings(cell: str) -> Readings:
    if not 4 <= len(cell) <= 60:
        return _UNREADABLE
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", tidy(cell))).lower()
    text = _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFC", text)))
    if parts := re.fullmatch(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)\.?", text):
        first, second, last = parts.groups()
        year_first = _day(first, second, last) if len(first) == len(last) == 2 else NO_DATE
        return _day(last, second, first), _day(last, first, second), year_first
    day = _only_reading(text)
    return day, day, day


def _only_reading(text: str) -> int:
    if parts := (
        re.fullmatch(r"(\d{4})[-/. 年년] ?(\d\d?)[-/. 月월] ?(\d\d?)[日일.]?", text)
        or re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?", text)
        or re.fullmatch(r"(\d{4})(?:[-/m年](?=\d)|(?=\d\d))(\d\d?)月?", text)
    ):
        return _day(*parts.groups())
    if parts := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return _day(parts[2], parts[1])
    if parts := re.fullmatch(r"(?:[fc]y ?)?(\d{4})(?:\.0+)?", text):
        return _day(parts[1], 12)
    for pattern in _QUARTERS:
        if parts := pattern.fullmatch(text):
            return _day(parts["year"], 3 * int(parts["quarter"]))
    if re.fullmatch(r"\d{5}(\.\d+)?(e0)?", text):
        day = int(float(text)) - _EXCEL_EPOCH
        return day if 0 <= day < 30_000 else NO_DATE
    if _UNIX_TIME.fullmatch(text):
        return int(text[:10]) // 86_400
    return _with_month_name(text)


def _with_month_name(text: str) -> int:
    names = [w for w in re.findall("[a-z]+", text) if w not in ("st", "nd", "rd", "th", "de", "of")]
    if len(names) != 1 or len(names[0]) < 3:
        return NO_DATE
    months = {number for name, number in _MONTHS.items() if name.startswith(names[0])}
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or len(numbers) not in (1, 2):
        return NO_DATE
    year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    is_a_day = not day and year in ("28", "29", "30", "31")  # as in "Dec 31"
    return _day(year, months.pop(), *day) if len(year) in (2, 4) and not is_a_day else NO_DATE


def _day(year: str, month: int | str, day: str | None = None) -> int:
    """Days since 1970, or NO_DATE if there is no such date. With no `day`, the month's last."""
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= 50 else 2000
    if not (1900 <= number < 2100 and 1 <= int(month) <= 12):
        return NO_DATE
    last = calendar.monthrange(number, int(month))[1]
    wanted = last if day is None else int(day)
    if not 1 <= wanted <= last:
        return NO_DATE
    return datetime.date(number, int(month), wanted).toordinal() - _EPOCH
