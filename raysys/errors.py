"""The error that users see."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class RaysysError(Exception):
    """Something the user can put right. The message names the cause and the fix."""


def nearest_match(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, and a space; or nothing if none is near."""
    near = get_close_matches(word, list(known), n=1)
    return f"Did you mean '{near[0]}'? " if near else ""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists the choices."""
    choices = list(known)
    if near := nearest_match(word, choices):
        return near.strip()
    return f"Choose from: {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}."


def listed(names: Iterable[object], most: int = 6) -> str:
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)


def without_password(address: str) -> str:
    """An address that is safe to print or store."""
    return re.sub(r"://[^/]*@", "://", address)
