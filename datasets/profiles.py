"""What is known of each source of bank data, as declared in profiles.toml."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path


@dataclass(frozen=True, eq=False)
class Profile:
    """One source. Without `marks`, its column names are known in any table.

    Attributes:
        marks: patterns that must each match a cell near the top of a table.
        files: a pattern for the names of its files, whose groups may give their date. Those that
            hold no quantity are passed over.
        columns: each role's names, of which a table's best is read.
        recipes: for a role, columns to fall back on in order, figure by figure, and sums.
        unit: the size of its amounts, and in `units` that of single columns.
        to_millions: whether money is brought to millions, even if no other unit is stated.
        validated: whether a regulator has checked the figures, so that a leap is no slip.
        traits: the columns that have each peculiarity.
        gap_codes: the numbers that stand for no figure, in columns with the trait `coded_gaps`.
        leave_out: for a column, the pattern of the rows that are not wanted.
        sheets: what a workbook's sheets really hold, if it has the first of them.
        patterns: what its names, headers or cells of some kind look like, for `pattern`.
        failures: each role's headers in its list of failures, the best first.
    """

    name: str = ""
    marks: list[str] = field(default_factory=list)
    files: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    recipes: dict[str, str] = field(default_factory=dict)
    unit: float | None = None
    units: dict[str, float] = field(default_factory=dict)
    to_millions: bool = False
    validated: bool = False
    traits: dict[str, str] = field(default_factory=dict)
    gap_codes: list[int] = field(default_factory=list)
    leave_out: dict[str, str] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)
    patterns: dict[str, str] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def file_named(self, title: str) -> re.Match[str] | None:
        """The match, if this source names a file so."""
        return re.search(self.files, title) if self.files else None

    def is_marked_by(self, cells: Iterable[str]) -> bool:
        """Whether cells from the top of a table show that it is from this source."""
        found = (any(map(re.compile(mark).fullmatch, cells)) for mark in self.marks)
        return bool(self.marks) and all(found)


_DECLARED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
PROFILES = tuple(Profile(**declared) for declared in _DECLARED.values())


@cache
def pattern(kind: str) -> re.Pattern[str]:
    """What any source's texts of one kind look like."""
    return re.compile("|".join(p.patterns[kind] for p in PROFILES if kind in p.patterns))
