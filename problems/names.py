"""When two spellings are one name."""

import re
from unicodedata import normalize

JOINERS = r"\s_.\-\u2010-\u2015"
"""What can stand between the words of a name, as the inside of a pattern's character class."""
_JOINT = re.compile(f"(?<=[^{JOINERS}])[{JOINERS}]+(?=[^{JOINERS}])")


def name_key(name: str) -> str:
    """What all spellings of a header or a resource's name share: `Travel Time`, `travel_time` and `TravelTime` are one.

    Only digits stay apart, as `r_1_1` is not `r_11`.
    """

    def joint(match: re.Match[str]) -> str:
        return "_" if match.string[match.start() - 1].isdigit() and match.string[match.end()].isdigit() else ""

    return _JOINT.sub(joint, normalize("NFKC", name).strip().lower())


def spellings(name: str) -> tuple[str, ...]:
    """A name as given, then with each accent as one character, then as two."""
    return name, normalize("NFC", name), normalize("NFD", name)
