"""How every table's headers are read: in any letter case, and however their words are joined."""

import re
from collections.abc import Iterable, Mapping

from ..names import JOINERS, name_key

ENDS = {"min": "min", "minimum": "min", "max": "max", "maximum": "max"}
LIMIT = {"limit": "limit"}
"""Each maps the words that make a rule of a resource's name to that rule."""

_WORD_BREAK = re.compile(f"[{JOINERS}]+|(?<=[a-z0-9])(?=[A-Z])")


def header_name(cell: object) -> str:
    """The name that a header gives to its column or resource. Names are compared by their `name_key`."""
    return " ".join(str(cell).split()).lower()


def rule_headers(resources: Iterable[str], words: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """The resource and the rule, by the key of each header that has one of `words` before or after a resource."""
    return {
        name_key(header): (resource, rule)
        for resource in resources
        for word, rule in words.items()
        for header in (f"{word} {resource}", f"{resource} {word}")
    }


def subject(header: str, words: Iterable[str]) -> str | None:
    """The rest of a header whose first or last word is one of `words`: what it seems to be a rule on."""
    parts = [part.lower() for part in _WORD_BREAK.split(header) if part]
    if len(parts) > 1 and (parts[0] in words or parts[-1] in words):
        return "_".join(parts[1:] if parts[0] in words else parts[:-1])
    return None
