"""The error of a sweep that began well and could not finish."""


class SweepError(RuntimeError):
    """The cube is left unfinished, with its finished blocks kept. The same call resumes it."""
