"""How every table's headers are read: in any letter case, and however their words are joined."""

import re
from collections.abc import Iterable, Mapping

from ...names import JOINERS, name_key

ENDS = {"min": "min", "minimum": "min", "max": "max", "maximum": "max"}
LIMIT = {"limit": "limit"}
AMOUNTS = {"capacity": "capacity", "span": "span"}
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


def words_of(header: str) -> list[str]:
    return [part.lower() for part in _WORD_BREAK.split(header) if part]


def subject(header: str, words: Iterable[str]) -> str | None:
    """The rest of a header that begins or ends with one of `words`: what it seems to be a rule on."""
    parts = words_of(header)
    for word in (word.split() for word in words):
        if len(parts) > len(word) and word in (parts[: len(word)], parts[-len(word) :]):
            return "_".join(parts[len(word) :] if parts[: len(word)] == word else parts[: -len(word)])
    return None


def subject_keys(header: str, words: Iterable[str]) -> set[str]:
    """The key of each resource that a header would be a rule on, were there such a resource."""
    key = name_key(header)
    rests = {rest for word in map(name_key, words) for rest in (key.removeprefix(word), key.removesuffix(word))}
    return rests - {key, ""}
