"""Pieces of messages that any part may need."""

from collections.abc import Iterable


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few different names as a list in words, such as “a, b and 3 more”."""
    listed = list(dict.fromkeys(map(str, names)))
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as “1 vote” or “1,200 votes”."""
    plural = "stimuli" if noun == "stimulus" else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def span(values: Iterable[float], form: str = "g") -> str:
    """The range of some values, such as “8 to 12”, or one number where both ends read alike."""
    every = list(values)
    return " to ".join(dict.fromkeys(format(each, form) for each in (min(every), max(every))))


def rough_size(size: float) -> str:
    """A number of bytes as an estimate gives it, such as “40 MB” or “1.2 GB”."""
    return f"{max(1, round(size / 1e6))} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"
