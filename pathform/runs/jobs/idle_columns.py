"""A column of a jobs table that sets no option: whether it is a plain label, and else what would give it an effect."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from ...problems.errors import nearest
from ...problems.formats.cells.headers import ENDS, subject, words_of
from ...problems.formats.cells.table import Table
from ...problems.formats.tables.field_words import LOADS, is_label
from ...problems.names import name_key

_PROSE = re.compile(r"(note|comment|remark|description|label|title|tag)s?")
_NAMING = re.compile(
    r"id|no|nr|number|name|code|ref|reference|ticket|index|row|scenario|case|variant|experiment|run|job|batch|group"
    r"|family|set|class|category|project|version|revision|user|owner|author|by|region|date|day|week|month|quarter|year"
)
_FLEET = r"vehicle|van|truck|driver|fleet|route|tour|trip"
_SHIFT = r"shift|start|end|begin|finish|deadline|due|latest|earliest|horizon"
_AMOUNT = r"demand|load|weight|volume|service|cost|price|prize|window|distance|travel|traffic"
_RULE = re.compile(
    rf"({_FLEET}|{_SHIFT}|{_AMOUNT}|min|minimum|max|maximum|limit|capacity|span|factor|scale|multiplier|time|duration"
    r"|hour|speed|depot|origin|destination|source|target|return|open|closed|stop|node|arc|pair|skill|break|priority|rule"
    r"|constraint|objective|minimi[sz]e|maximi[sz]e|penalty|avoid|exclude|include|only|skip|allow|allowed|forbid"
    r"|forbidden|require|required|optional|must|visit|strict|column|method|solver|algorithm|formulation|unit|mode)s?"
)
_VALUE = re.compile(
    r"[-+*×$€£<>=\s]*[\d.,:]*\d[\d.,:\s]*([eE][-+]?\d+)?\s*\S{0,7}|yes|no|true|false|y|n|x|on|off", re.I
)


def names_a_file(table: Table, name: str) -> bool:
    folder = Path(table.origin).parent
    return any(os.path.isfile(folder / text.replace("\\", "/")) for text in set(table.text(name)))


def is_plain_label(table: Table, name: str, known: Collection[str]) -> bool:
    """Whether its header says so, or else neither its header nor its cells look like a setting."""
    words = words_of(table.spelling[name]) or [""]
    if is_label(table.spelling[name]) or _PROSE.fullmatch(words[-1]):
        return True
    if meant(name, known) or any(map(_RULE.fullmatch, words)):
        return False
    cells = set(table.text(name)) - {""}
    is_text = 2 * sum(bool(_VALUE.fullmatch(text)) for text in cells) < len(cells)
    return bool(_NAMING.fullmatch(words[-1])) or is_text and not names_a_file(table, name)


def bounded(header: str) -> str | None:
    """The key of what a header such as `max_time` would bound."""
    return name_key(resource) if (resource := subject(header, ENDS)) else None


def advice(name: str, header: str, known: Collection[str], resources: Collection[str]) -> str:
    """What gives the effect that the header suggests. `resources` are needed only for a header that is `bounded`."""
    words = set(words_of(header))
    if resource := next((own for own in resources if name_key(own) == bounded(header)), None):
        if words & {"min", "minimum"}:
            return f"a range such as 5.. under 'limit_{resource}' sets a least total"
        if resource in LOADS or f"{resource}_drop" in resources:
            return f"'capacity_{resource}' bounds what is on board"
        if resource == "time":
            return "did you mean 'span_time' (from start to end), 'limit_time' or 'time_limit' (the solver's)?"
        return f"did you mean 'limit_{resource}'?"
    if re.fullmatch(rf"(max|num|n|numberof)({_FLEET})s?|({_FLEET})(s|s?count|size)", name_key(header)):
        return "'fleet' sets the most vehicles, unless a vehicles table does"
    if near := meant(name, known):
        return near
    if name_key(header) in ("shiftend", "endtime", "deadline", "returnby", "latestreturn"):
        return "'limit_time' ends every route by then, and so does 'shift_end' in a vehicles table"
    if any(re.fullmatch(f"({_FLEET}|shift)s?", word) for word in words):
        return "to change the vehicles, name another table of them under 'vehicles'"
    if any(re.fullmatch(f"({_AMOUNT})s?", word) for word in words):
        return "to change the data, name another file under 'instance' or 'nodes'"
    return "the options are those of `pathform solve --help`"


def meant(name: str, known: Collection[str]) -> str:
    """For a header that is nearly an option's name."""
    if name in ("plugin", "plugins"):
        return "did you mean --plugin on the command line?"
    if name in known:
        return f"none of its cells is a value of the option {name!r}"
    if nearest(name[:6], ["limit_"], 0.75):
        return "did you mean 'limit_<resource>'?"
    return f"did you mean {match!r}?" if (match := nearest(name, known, 0.75)) else ""
