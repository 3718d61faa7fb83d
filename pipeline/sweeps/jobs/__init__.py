"""The kinds of job. A new one is a module here and a line below; nothing else names a kind."""

from importlib import import_module
from typing import NamedTuple

from ..job import Job


class Kind(NamedTuple):
    key: str
    """The spec key that says what is swept. A spec has the key of exactly one kind."""
    home: str
    """module:Class, imported only when it is needed."""

    def job_class(self) -> type[Job]:
        module, _, name = self.home.partition(":")
        return getattr(import_module(f".{module}", __name__), name)


KINDS = {
    "sweep": Kind("model", "model:ModelJob"),
    "stress": Kind("calibration", "stress:StressJob"),
    "calibration sweep": Kind("files", "calibrations:CalibrationsJob"),
    "fund": Kind("exposures", "fund:FundJob"),
}
