"""Dates as people write them. A quarter, month or year stands for its last day."""

import calendar
import datetime
import re
import unicodedata
from functools import lru_cache

import numpy as np
import pyarrow as pa

from .cells import BadCell, distinct, tidy

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_DATE = np.iinfo(np.int64).min  # NumPy's NaT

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
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_YEAR = r"(?P<year>\d{4}|\d\d)"
_QUARTERS = (
    re.compile(rf"c?[qt](?P<quarter>[1-4])[ \-/'_.,]*{_YEAR}"),
    re.compile(rf"(?P<quarter>[1-4])(st|nd|rd|th|\.)? ?(q|t|quarter|quartal)[ \-/'_.]*{_YEAR}"),
    re.compile(rf"{_YEAR}[ \-/:_.]*[qt](?P<quarter>[1-4])"),
    re.compile(r"(?P<year>\d{4})(年第?|[ \-/])(?P<quarter>[1-4])(季度?|q)"),
)

# A date's day number under each order in which it can be read.
Readings = dict[str, int]


def is_date(text: str, *, numbers_too: bool = False) -> bool:
    """Whether a cell spells a date. Years and serial numbers count only with `numbers_too`."""
    if not numbers_too and re.fullmatch(r"[\d.]+(e0)?", text):
        return bool(re.fullmatch(r"\d{8}|\d+\.\d\d?\.\d+", text) and _readings(text))
    return bool(_readings(text))


def parse_dates(cells: pa.Array, order: str | None) -> tuple[np.ndarray, str]:
    """Each cell's days since 1970, NO_DATE where it holds none, and a remark on how it was read.

    `order` is used where the cells themselves leave the order of day, month and year open.
    """
    codes, texts = distinct(cells)
    readings = [_readings(text) for text in texts]
    possible, settled_by = set(ORDERS), ""
    for code, reading in enumerate(readings):
        if reading and not possible <= reading.keys():
            if possible.isdisjoint(reading):
                complaint = f"'{texts[code]}' and '{settled_by}' put day and month in different"
                raise BadCell(np.argmax(codes == code), f"{complaint} orders. Write them alike.")
            possible &= reading.keys()
            settled_by = texts[code]
    if order in possible:
        possible = {order}
    for code, reading in enumerate(readings):
        if reading and len({reading[choice] for choice in possible}) > 1:
            choices = " or ".join(
                f"{np.datetime64(reading[choice], 'D')} (--date-order {choice})"
                for choice in sorted(possible)
            )
            complaint = f"the date '{texts[code]}' is ambiguous, and no other settles the order of"
            raise BadCell(np.argmax(codes == code), f"{complaint} day and month. Is it {choices}?")

    chosen = min(possible)
    days = np.array([reading.get(chosen, NO_DATE) for reading in readings], dtype=np.int64)
    dated = days != NO_DATE
    if _are_next_midnights(
        [text for text, has in zip(texts, dated, strict=True) if has], days[dated]
    ):
        days[dated] += 1
        return days[codes], "as the next day: the times are midnight in a zone further east"
    return days[codes], ORDERS[chosen] if settled_by else ""


def _are_next_midnights(texts: list[str], days: np.ndarray) -> bool:
    """Whether stamps are local midnights shown in another zone, which puts Monday on Sunday."""
    for text in texts:
        time = _TIME.search(text.lower())
        if not (
            time and time["zone"] and int(time["hour"]) >= 11 and int(time["minute"]) % 30 == 0
        ):
            return False
    weekdays = set((days + 3) % 7)
    two_later = (days + 2).astype("datetime64[D]")
    eves_of_month_ends = len(days) > 1 and (two_later.astype("datetime64[M]") == two_later).all()
    sunday_to_thursday = calendar.SUNDAY in weekdays and weekdays <= {calendar.SUNDAY, 0, 1, 2, 3}
    return bool(eves_of_month_ends or (sunday_to_thursday and len(days) > 4))


@lru_cache(maxsize=65536)  # a file for each bank repeats the same dates
def _readings(cell: str) -> Readings:
    if not 4 <= len(cell) <= 60:
        return {}
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", tidy(cell))).lower()
    text = _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFC", text)))
    if parts := re.fullmatch(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)\.?", text):
        first, second, last = parts.groups()
        days = {"dmy": _day(last, second, first), "mdy": _day(last, first, second)}
        if len(first) == len(last) == 2:
            days["ymd"] = _day(first, second, last)
        return {order: day for order, day in days.items() if day is not None}
    day = _only_reading(text)
    return {} if day is None else dict.fromkeys(ORDERS, day)


def _only_reading(text: str) -> int | None:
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
        return day if 0 <= day < 30_000 else None
    if re.fullmatch(r"1\d{9}(\d{3})?", text):  # Unix time, in seconds or milliseconds
        return int(text[:10]) // 86_400
    return _with_month_name(text)


def _with_month_name(text: str) -> int | None:
    names = [w for w in re.findall("[a-z]+", text) if w not in ("st", "nd", "rd", "th", "de", "of")]
    if len(names) != 1 or len(names[0]) < 3:
        return None
    months = {number for name, number in _MONTHS.items() if name.startswith(names[0])}
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or len(numbers) not in (1, 2):
        return None
    year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _day(year, months.pop(), *day) if len(year) in (2, 4) else None


def _day(year: str, month: int | str, day: str | None = None) -> int | None:
    """Days since 1970, or None if there is no such date. With no `day`, the month's last."""
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= 50 else 2000
        # Ruling out the future is what tells 31.03.08 from the year 2031.
        if number > datetime.date.today().year + 1:
            return None
    if not (1900 <= number < 2100 and 1 <= int(month) <= 12):
        return None
    last = calendar.monthrange(number, int(month))[1]
    wanted = last if day is None else int(day)
    if not 1 <= wanted <= last:
        return None
    return datetime.date(number, int(month), wanted).toordinal() - _EPOCH
