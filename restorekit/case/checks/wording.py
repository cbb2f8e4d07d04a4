"""Helpers for messages: show a value, list some names, and guess what a misspelt word means."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable

MAX_GUESSED_AMONG = 2_000  # with more names than this, a guess is slow and seldom right


def quoted(value: object) -> str:
    """A value as a message shows it: text is put in quotation marks, and a long value is shortened."""
    if isinstance(value, int) and value.bit_length() > 200:  # Python refuses to print very long integers
        return "an enormous number"
    text = repr(str(value)) if isinstance(value, str) else str(value).removesuffix(".0")
    return text if len(text) <= 60 else f"{text[:57]}..."


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    unique = list(dict.fromkeys(map(str, names)))
    return ", ".join(unique[:most]) + (f" and {len(unique) - most:,} more" if len(unique) > most else "")


def folded(word: str) -> str:
    """A header, key or file name in lower case, without spaces and punctuation: "From Bus" is "frombus"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", word).casefold()))


def nearest(word: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    """The known word that is most similar to ``word``, or None if none is similar enough."""
    by_fold = {folded(name): name for name in known}
    close = difflib.get_close_matches(folded(word[:100]), by_fold, 1, cutoff)
    return by_fold[close[0]] if close else None


def choose(word: object, known: Collection[str]) -> str:
    """Advice for a word that is not among the known ones."""
    if not known:
        return "add one first"
    if len(known) <= MAX_GUESSED_AMONG and (guess := nearest(str(word), known)):
        return f"did you mean {guess!r}?"
    return f"use one of {some(known, 24)}"
