"""The error that unreadable or ambiguous data raises."""


class DataError(ValueError):
    """Data that cannot be read without guessing. The message names the file, place and mend."""
