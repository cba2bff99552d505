"""Estimates in words, to two digits."""

_TIME_UNITS = (("hours", 3600), ("minutes", 60))
_SIZE_UNITS = (("TB", 1e6), ("GB", 1e3))


def duration(seconds: float) -> str:
    """Return a time, such as "14 minutes"."""
    for name, unit in _TIME_UNITS:
        if seconds >= 2 * unit:
            return f"{_rounded(seconds / unit)} {name}"
    return f"{_rounded(seconds)} seconds"


def size(megabytes: float) -> str:
    """Return an amount of memory or disk, such as "1.4 GB"."""
    for name, unit in _SIZE_UNITS:
        if megabytes >= unit:
            return f"{_rounded(megabytes / unit)} {name}"
    return f"{_rounded(megabytes)} MB"


def _rounded(number: float) -> str:
    two_digits = float(f"{number:.2g}")
    return f"{two_digits:g}"
