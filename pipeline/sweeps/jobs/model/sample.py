"""The [sample] table of a spec: points spread through a box of parameters, in place of a grid."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .....pricers.errors import InputError, unknown_name
from ...spec import check_keys, read_number, read_table

DIMENSION = "sample"
MOST_PARAMETERS = 64

_KEYS = ("method", "count", "seed", "ranges")
# Any point of a Latin hypercube takes as long to find as all of them.
_MOST_POINTS = {"sobol": 2**20, "latin_hypercube": 2**16}
_SCALES = ("linear", "log")
_BITS = 30
_POINTS_AT_ONCE = 2**14
_FORMS = '[low, high], or { start = 0.1, stop = 10, scale = "log" }'


class Range(NamedTuple):
    start: float
    stop: float
    scale: str

    def at(self, shares: np.ndarray) -> np.ndarray:
        if self.scale == "log":
            return self.start * (self.stop / self.start) ** shares
        return self.start + (self.stop - self.start) * shares


@dataclass(frozen=True)
class Sample:
    """Points are made as they are needed, from their numbers."""

    method: str
    count: int
    seed: int
    ranges: Mapping[str, Range]

    @classmethod
    def read(cls, spec: Mapping[str, Any]) -> Self:
        table = read_table(spec, "sample")
        check_keys(table, _KEYS, "[sample]")
        method, ranges = str(table.get("method", "sobol")), table.get("ranges")
        if method not in _MOST_POINTS:
            raise unknown_name("method", method[:80], _MOST_POINTS, owner="[sample]")
        if "count" not in table or not (isinstance(ranges, dict) and ranges):
            raise InputError(
                "[sample] needs a count and ranges, such as count = 4096 and "
                "ranges = { volatility = [0.05, 0.4] }."
            )
        if len(ranges) > MOST_PARAMETERS:
            raise InputError(f"[sample] is past the limit of {MOST_PARAMETERS} parameters.")
        count = _whole(table["count"], f"'count' of a {method} sample", 1, _MOST_POINTS[method])
        seed = _whole(table.get("seed", 0), "'seed' in [sample]", 0, 2**32 - 1)
        return cls(method, count, seed, {name: _range(name, it) for name, it in ranges.items()})

    def table(self) -> dict[str, Any]:
        ranges = {name: it._asdict() for name, it in self.ranges.items()}
        return {"method": self.method, "count": self.count, "seed": self.seed, "ranges": ranges}

    @property
    def is_sequence(self) -> bool:
        """Whether a larger count begins with the same points."""
        return self.method == "sobol"

    def notes(self) -> list[str]:
        if not self.is_sequence:
            return ["A Latin hypercube cannot be extended: another count moves every point."]
        if self.count.bit_count() > 1:
            power = 1 << self.count.bit_length()
            return [f"Sobol points are most even when their count is a power of 2, as {power} is."]
        return []

    def points(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        """Each parameter at the points of these numbers, in an array of the same shape."""
        shares = self.shares(np.ravel(numbers).astype(np.int64))
        return {
            name: it.at(shares[name]).reshape(numbers.shape) for name, it in self.ranges.items()
        }

    def shares(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        """How far along each range the points lie. The order of the ranges has no bearing."""
        from scipy.stats import qmc

        keys = {name: self._key(name) for name in sorted(self.ranges)}
        if not self.is_sequence:
            return {
                name: qmc.LatinHypercube(1, rng=key).random(self.count)[numbers, 0]
                for name, key in keys.items()
            }
        # SciPy's scrambling draws on NumPy's random streams, which an upgrade may change. The bare
        # sequence is fixed by Joe and Kuo's direction numbers, and a digital shift keeps it even.
        engine = qmc.Sobol(len(keys), scramble=False, bits=_BITS)
        digits = (_drawn(engine, numbers) * 2**_BITS).astype(np.int64) ^ list(keys.values())
        return dict(zip(keys, (digits.T + 0.5) / 2**_BITS, strict=True))

    def _key(self, name: str) -> int:
        digest = hashlib.sha256(f"{self.seed}/{name}".encode()).digest()
        return int.from_bytes(digest[:4]) % 2**_BITS


def _drawn(engine: Any, numbers: np.ndarray) -> np.ndarray:
    """The sequence's points of these numbers, skipping the stretches that hold none."""
    points, stretches = np.zeros((len(numbers), engine.d)), numbers // _POINTS_AT_ONCE
    engine.random(1)  # the origin; SciPy warns of a first draw that is no power of 2
    for stretch in np.unique(stretches[numbers > 0]):
        inside = (stretches == stretch) & (numbers > 0)
        first, last = int(numbers[inside].min()), int(numbers[inside].max())
        engine.fast_forward(first - engine.num_generated)
        points[inside] = engine.random(last + 1 - first)[numbers[inside] - first]
    return points


def _whole(value: Any, place: str, least: int, most: int) -> int:
    number = read_number(value, place)
    if not (number.is_integer() and least <= number <= most):
        raise InputError(f"{place} must be a whole number from {least} to {most:,}.")
    return int(number)


def _range(name: str, given: Any) -> Range:
    place = f"the range of '{name}'"
    if isinstance(given, list) and len(given) == 2:
        given = {"start": given[0], "stop": given[1]}
    if not isinstance(given, dict) or not {"start", "stop"} <= given.keys():
        raise InputError(f"In [sample], {place} must be {_FORMS}.")
    check_keys(given, Range._fields, place)
    start, stop = (read_number(given[end], f"Each end of {place}") for end in ("start", "stop"))
    scale = given.get("scale", "linear")
    if scale not in _SCALES:
        raise unknown_name("scale", str(scale), _SCALES, owner=place)
    if not start < stop or stop - start == np.inf:
        raise InputError(f"In [sample], {place} must rise. A single value belongs in [fixed].")
    if scale == "log" and start <= 0:
        raise InputError(f"In [sample], {place} has a log scale, so it must be above 0.")
    return Range(start, stop, scale)
