"""The words that messages share: a value as it is shown, and a guess at what was meant."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable

MAX_GUESSED_AMONG = 2_000  # names; among more, a search for the nearest is slow and seldom right


def quoted(value: object) -> str:
    """A value as a message shows it: text in quotes, and nothing at great length."""
    if isinstance(value, int) and value.bit_length() > 200:  # Python refuses to print the longest ones
        return "an enormous number"
    text = repr(str(value)) if isinstance(value, str) else str(value).removesuffix(".0")
    return text if len(text) <= 60 else f"{text[:57]}..."


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    unique = list(dict.fromkeys(map(str, names)))
    return ", ".join(unique[:most]) + (f" and {len(unique) - most:,} more" if len(unique) > most else "")


def folded(word: str) -> str:
    """A header, key or file name without its case, spacing and punctuation: "From Bus" is "frombus"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", word).casefold()))


def nearest(word: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    """The known word that ``word`` most likely misspells."""
    by_fold = {folded(name): name for name in known}
    close = difflib.get_close_matches(folded(word[:100]), by_fold, 1, cutoff)
    return by_fold[close[0]] if close else None


def choose(word: object, known: Collection[str]) -> str:
    """The cure for a word that is not among the known ones."""
    if not known:
        return "add one first"
    if len(known) <= MAX_GUESSED_AMONG and (guess := nearest(str(word), known)):
        return f"did you mean {guess!r}?"
    return f"use one of {some(known, 24)}"
