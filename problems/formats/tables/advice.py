"""What would give an idle column the effect that its name suggests. Where nothing would, the advice says so.

Which columns are idle never depends on the words here.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ...errors import nearest
from ...names import name_key
from ..cells.headers import ENDS, LIMIT, rule_headers, subject, words_of
from ..cells.table import Table
from ..cells.units import header_unit, stem
from ..cells.values import parse_any_number
from ..draft import Draft
from .idle_columns import sample
from .loads import AMOUNT_WORDS, DROP_WORDS, PICKUP_WORDS, is_load, load_words
from .rule_columns import SIZE_WORDS

_FLAGS = {"yes", "no", "y", "n", "true", "false", "x", "0", "1"}
_OF_NODES = {"windows": "windows", "window": "window", "drop": "drop", "due": "due", "late cost": "late_cost"}
_SKILLS = "if only some vehicles may serve a stop, name what it needs under 'skills' in both tables"
_NEEDS = (
    "skill requires needs equipment features zone access certified liftgate lift crane fridge refrigerated reefer cold "
    "chilled frozen temp temperature hazmat adr wheelchair"
)
_OPENS = "ready earliest lower open opens opening start from after begin"
_CLOSES = "due deadline latest upper close closes closing end until to by before cutoff"
_NO_RULE = {
    "break breaks lunch rest pause": "no rule plans a break",
    "trips trip reload reloads": "each vehicle drives one route, and does not reload",
}
SERVICE_WORDS = "service dwell unload unloading loading handling duration stay visit stop work minutes mins"


@dataclass
class _Idle:
    """A column with no effect. `holds` is "flags", "numbers", "times", "ranges" or "text"."""

    draft: Draft
    table: Table
    name: str

    def __post_init__(self) -> None:
        table, name = self.table, self.name
        self.header, self.cells = table.spelling[name], set(sample(table, name))
        self.own = name if table.schema.meaning(self.header) else self.header
        self.words = {*load_words(self.own), *re.findall(r"[^\W_]+", " ".join(words_of(self.own)))}
        self.is_binary = {cell.lower() for cell in self.cells} <= _FLAGS
        if table.numeric_share(name) >= 0.5:
            self.holds = "numbers"
        elif table.time_share(name) >= 0.5:
            ranges = any(re.search(r"\d:\d\d.*(-|–|\.\.|to).*\d:\d\d", cell) and "T" not in cell for cell in self.cells)
            self.holds = "ranges" if ranges else "times"
        else:
            self.holds = "flags" if self.is_binary else "text"

    def says(self, words: str, holds: str = "") -> bool:
        return not self.words.isdisjoint(words.split()) and (not holds or self.holds in holds.split())

    def give(self, meaning: str, purpose: str) -> str:
        """How to call it `meaning`, which no other column may have."""
        for other in (other for other in self.table.columns if name_key(other) == name_key(meaning)):
            return f"{purpose}, column {self.table.spelling[other]!r} is read" if other != self.name else ""
        return f"{purpose}, give {self.draft.column_flag(self.table, self.header, meaning)}"

    def likeness(self, known: Collection[str]) -> str:
        match = nearest("_".join(words_of(self.own)), [name for name in known if name not in self.table], 0.85)
        return f"did you mean {match!r}?" if match else ""


@dataclass
class Advice:
    """`time` is the arcs' resource for it, if any. `idle` are the nodes' resources that no rule bounds."""

    draft: Draft
    time: str | None
    idle: Collection[str]

    @property
    def _resources(self) -> list[str]:
        return [resource.name for resource in self.draft.resources]

    def _rule(self, column: _Idle, words: Mapping[str, str]) -> tuple[str, str]:
        others = [name for name in self._resources if name != column.name]
        return rule_headers(others, words).get(name_key(column.name), ("", ""))

    def _timed(self, column: _Idle, meaning: str, purpose: str) -> str:
        text = column.give(meaning.format(self.time or "time"), purpose)
        if not text and self.time is None:
            return "the arcs take no time; give --speed or --use time=FILE"
        return text + ", with travel times from --speed or --use time=FILE" * (self.time is None and "--" in text)

    def on_nodes(self, table: Table, name: str) -> str:
        column = _Idle(self.draft, table, name)
        steps = (self._misplaced_rule, self._node_times, self._choice, self._assignment, self._node_amounts)
        return next(filter(None, (step(column) for step in steps)), "")

    def _misplaced_rule(self, column: _Idle) -> str:
        resource, rule = self._rule(column, LIMIT | SIZE_WORDS | _OF_NODES)
        if rule in ("limit", "due"):
            return column.give(f"{resource}_max", "for the end of a window")
        if rule in SIZE_WORDS:
            return f"a {rule} belongs in the vehicles table"
        if rule == "window":
            return column.give(f"{resource}_windows", "for windows")
        load = resource if rule == "drop" else None if rule else subject(column.own, ["drop"])
        if column.holds == "numbers" and load and load not in ("time", "off"):
            return f"no vehicle has a capacity of {load!r}; give 'capacity_{load}' or --capacity {load}=…"
        if (other := subject(column.own, [*ENDS, *_OF_NODES])) and (match := nearest(other, self._resources, 0.8)):
            return f"{other!r} is no resource; did you mean {match!r}?" if name_key(other) != name_key(match) else ""
        return column.likeness(["cost", "prize", "required", "skills"])

    def _node_times(self, column: _Idle) -> str:
        timely = column.holds in ("times", "ranges") or column.says(
            "time tw window ready due deadline earliest latest arrival", "numbers"
        )
        if column.says("release released"):
            return "no rule holds a route back until its goods are ready"
        if column.holds == "ranges" and column.says("break lunch closed"):
            return "write the times at which a stop is open under 'time_windows'"
        if column.holds == "ranges" or column.says("window windows slot hours", "text"):
            return self._timed(column, "{}_windows", "for windows like 08:00..12:00")
        if column.says("date day days weekday frequency"):
            return "all rows are planned together, and each is visited once at most"
        hours = column.holds == "numbers" and all((parse_any_number(cell) or 0) <= 24 for cell in column.cells)
        for words, end, purpose in ((_OPENS, "min", "opens"), (_CLOSES, "max", "closes")):
            plain = len(column.words) == 1 and column.holds == "numbers" and not column.cells <= {*self.draft.names}
            if column.says(words) and (timely or plain):
                form = ", in times like 08:30" * hours
                return self._timed(column, f"{{}}_{end}", f"for when a window {purpose}{form}")
        unit = header_unit(column.header)
        lasts = bool(unit and unit.measure == "time") or column.says("time duration service dwell")
        serves = column.says(SERVICE_WORDS) or name_key(stem(column.name)) == "time"
        if lasts and serves and column.holds in ("numbers", "times") and not column.says("travel drive driving max"):
            meaning = "service_time" if self.time in (None, "time") and "time" not in column.table else "{}"
            return self._timed(column, meaning, "for the time spent at a stop")
        if timely:
            return "a stop's times are its window, from 'ready_time' to 'due_time', and its 'service_time'"
        return ""

    def _choice(self, column: _Idle) -> str:
        if column.name == "repeat":
            return "to let routes pass a node again, it must hold only yes and no"
        if column.is_binary and column.words <= {"required", "mandatory", "must", "compulsory", "visit", "serve", "is"}:
            return column.give("required", "for whether a stop must be visited")
        if column.says("optional skip active cancelled canceled status done include"):
            return "remove the rows that are not to be served; a stop that may be left out has 'no' under 'required'"
        if column.says("priority urgent urgency importance rank vip"):
            return "to prefer a stop, give it a 'prize' with --visit any; to serve it early, a window or a pair"
        if column.says("profit revenue reward score penalty", "numbers") and not column.says("late lateness per"):
            text = column.give("prize", "for what a visit gains")
            return text + " and --visit any" * ("--" in text)
        if column.says("sequence seq order after before predecessor successor precedes follows request"):
            return "for an order among stops, give a pairs table" * (not column.says(f"{AMOUNT_WORDS} size value"))
        if column.says("reload refill"):
            return _NO_RULE["trips trip reload reloads"]
        if column.says("group alternative alternatives cluster"):
            return "each stop is served or left out on its own, whatever its group"
        return ""

    def _assignment(self, column: _Idle) -> str:
        vehicles = {item.name.casefold() for item in self.draft.vehicles or ()}
        if column.holds != "numbers" and {cell.casefold() for cell in column.cells} <= vehicles:
            purpose = "to keep each stop to its vehicle, repeat the vehicles' names under 'skills' in their table"
            return column.give("skills", purpose).replace(", give", ", and give")
        if column.says("depot") and column.is_binary:
            return "a depot is where vehicles start or end; name it in the vehicles table, or as --source and --target"
        if column.says("lat latitude lon longitude lng"):
            return "coordinates need two columns, 'lat' and 'lon'"
        return _SKILLS * column.says(f"vehicle vehicles van truck driver technician route depot {_NEEDS}")

    def _node_amounts(self, column: _Idle) -> str:
        cause = self.draft.not_resources.get(column.name)
        if cause and (column.table.numeric_share(column.name) or column.says(AMOUNT_WORDS)):
            return f"it is not read as a resource, as {cause.removeprefix(column.table.origin + ', ')}"
        if column.holds != "numbers":
            return ""
        if column.says(f"{DROP_WORDS} {PICKUP_WORDS} empties"):
            return (
                "deliveries and pickups that share a vehicle go under 'load_drop' and 'load', "
                "with a 'capacity' in the vehicles table or --capacity"
            )
        if column.says("value price cod cash eur usd gbp"):
            return column.give("prize", "if a visit gains it")
        if column.says("capacity max maximum limit height width length", "numbers"):
            return _SKILLS
        flag = f'--capacity "{column.name}=MOST"'
        if is_load(column.header) or column.says(AMOUNT_WORDS):
            return f"give the vehicles a 'capacity_{name_key(stem(column.name))}', or give {flag}"
        return f"if it is a load of its own that adds up on a vehicle, give {flag}" * (not column.is_binary)

    def on_vehicles(self, table: Table, name: str) -> str:
        column = _Idle(self.draft, table, name)
        known = [f"{word}_{resource}" for word in (*LIMIT, *SIZE_WORDS) for resource in self._resources]
        if self._rule(column, _OF_NODES)[1]:
            return "it belongs in the nodes table"
        if name_key(name) == "costfactor":
            return "did you mean 'factor_cost'?"
        for words, text in _NO_RULE.items():
            if column.says(words):
                return text
        steps = (self._rates, self._vehicle_times, self._vehicle_amounts)
        found = column.likeness([*table.schema.optional, *known]) or next(filter(None, (f(column) for f in steps)), "")
        return found or _SKILLS * column.says(f"has can {_NEEDS}")

    def _rates(self, column: _Idle) -> str:
        if column.says("speed kmh kph mph", "numbers"):
            return "give --speed, and under 'factor_time' how many times as long each vehicle takes"
        if not column.says("cost costs rate price wage fee overtime", "numbers"):
            return ""
        if column.says("hour hourly h hr minute min time wage overtime"):
            return "no rule charges a vehicle's own rate for its time"
        if column.says("km mile distance variable"):
            return column.give("factor_cost", "if the arcs' costs are distances in that unit")
        if column.words <= {"cost", "costs", "rate", "price", "fee", "per", "day", "daily", "fixed", "use", "hire"}:
            return column.give("fixed_cost", "for the cost of using a vehicle")
        return "a vehicle costs its 'fixed_cost', and 'factor_cost' times the costs of its arcs"

    def _vehicle_times(self, column: _Idle) -> str:
        if column.says("travel drive driving") and not column.says("distance km miles range"):
            return self._timed(column, "drive_{}", "for the most driving on a route")
        if column.holds == "ranges":
            return "write a shift as two columns, 'shift_start' and 'shift_end'"
        timely = column.holds == "times" or column.says("time", "numbers")
        if timely and column.says(f"{_OPENS} departure depart leave"):
            return self._timed(column, "{}_min", "for the earliest start")
        if timely and column.says(f"{_CLOSES} finish return back"):
            return self._timed(column, "{}_max", "for the latest end")
        if column.says("hours duration shift minutes", "numbers times") and not column.says("min minimum start end"):
            return self._timed(column, "span_{}", "for the longest route")
        return "every route runs on to its vehicle's 'end'" * column.says("return returns open roundtrip round")

    def _vehicle_amounts(self, column: _Idle) -> str:
        other = subject(column.own, [*LIMIT, *SIZE_WORDS])
        if column.holds != "numbers":
            return f"{other!r} is no resource" * bool(other)
        if column.says("range distance km miles mileage") and not column.says("min minimum per odometer current"):
            if "distance" in self._resources:
                return column.give("limit_distance", "for the longest route")
            return "give the arcs a column 'distance', and name this one 'limit_distance'"
        if column.says("stops jobs tasks orders visits drops customers") and column.says("max maximum limit"):
            return column.give("max_stops", "for the most stops on a route")
        if column.words <= {"number", "of", "vehicles", "available", "quantity", "qty", "num", "fleet", "size"}:
            return column.give("count", "for how many there are") * (column.words != {"size"})
        if is_load(column.header) or column.says("capacity cap payload"):
            loads = [name for name in self.idle if is_load(name)]
            if len(loads) == 1:
                return column.give(f"capacity_{loads[0]}", f"to bound the nodes' {loads[0]!r}")
            return "a capacity is named after a column of the nodes table, as 'capacity_weight' is after 'weight'"
        return f"{other!r} is no resource" * bool(other)

    def on_pairs(self, table: Table, name: str) -> str:
        column = _Idle(self.draft, table, name)
        if column.is_binary and column.says("same together") or column.likeness(["together"]):
            return column.give("together", "for whether both are on one route")
        if column.says(AMOUNT_WORDS, "numbers"):
            return "what a pair carries goes in the nodes table as its 'load', which is negative where it is left"
        return "a pair only sets an order; windows and service go in the nodes table" * column.says("time ride gap")


def on_arcs(draft: Draft, table: Table, name: str) -> str:
    column = _Idle(draft, table, name)
    if name == "skills":
        return "it belongs in the nodes and vehicles tables"
    if column.says("oneway way twoway bidirectional direction directed both"):
        return "each row is one direction; give a row for the way back, or --undirected for all"
    if column.says("closed open blocked allowed forbidden active"):
        return "every row is an arc that can be driven; remove those that cannot"
    if table.numeric_share(name):
        return f"it is not read as a resource, as {draft.not_resources[name].removeprefix(table.origin + ', ')}"
    return ""
