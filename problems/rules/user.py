"""A rule as a user writes it, and its run as plain Python, in which each fault is traced to a line."""

import copy
import dis
import inspect
import math
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from types import FrameType, FunctionType, SimpleNamespace
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ..errors import InputError, suggest

State: TypeAlias = SimpleNamespace
"""It has one attribute for each number that the rule declares."""
Values = tuple[float, ...]
SIGNS = {"less": (1.0,), "more": (-1.0,), "equal": (1.0, -1.0)}
"""The factors that turn a number into columns in which less is better."""
_NUMBERS = (float, Real, np.bool_)
_ARGUMENTS = {"start": "state, node, vehicle", "step": "state, arc, tail, head", "finish": "state"}


class Rule:
    """Subclass this for a rule of your own, and add it with `Problem.with_rule`.

    `state` names each number that a route carries, and which way is better: `less`, `more` or `equal`. You promise that
    a better state is never forbidden a step, charged more for it, or left worse by it; `pathform.verify(problem)` looks
    for a breach. Attributes are numbers and numpy arrays. `arc`, `tail`, `head` and `node` are the numbers of the
    problem that the rule was added to, and `vehicle` is the row of its vehicles.
    """

    state: ClassVar[Mapping[str, str]] = {}

    def start(self, state: State, node: int, vehicle: int) -> None:
        """Set the state at a route's first node. All numbers are 0 before."""

    def step(self, state: State, arc: int, tail: int, head: int) -> float:
        """Change the state along an arc, the last one too. Return a cost of 0 or more, or `math.inf` to forbid."""
        raise NotImplementedError

    def finish(self, state: State) -> float:
        """Like `step`, once the route has ended."""
        return 0.0


class Interpreter:
    """Runs a copy of a rule, so that later changes to the rule or its arrays do not reach a problem."""

    def __init__(self, rule: Rule) -> None:
        _check(rule)
        self.rule, self.title, self.ways = copy.copy(rule), type(rule).__name__, dict(rule.state)
        for name, value in inspect.getmembers_static(rule):
            if isinstance(value, np.ndarray):
                vars(self.rule)[name] = own = np.array(value, order="C")
                own.flags.writeable = False
        self._state = type("state", (), {"__slots__": tuple(self.ways)})
        self.columns = [(at, sign) for at, way in enumerate(self.ways.values()) for sign in SIGNS[way]]
        """For each column of a label: the number that it holds, and its sign."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Interpreter, (self.rule,)

    def to_columns(self, values: Values) -> list[float]:
        return [sign * values[at] for at, sign in self.columns]

    def from_columns(self, columns: Sequence[float]) -> Values:
        return tuple({at: sign * float(own) for (at, sign), own in zip(self.columns, columns)}.values())

    def call(
        self, method: str, values: Values, numbers: Sequence[int], where: Callable[[], str]
    ) -> tuple[float, Values]:
        """What a method charges, and the state that it leaves. Raises InputError, which says `where` it failed."""
        function = getattr(self.rule, method)
        try:
            cost, after = self._run(function, values, numbers)
        except Exception as error:
            raise InputError(f"{self.place(method, self._line_of(error))}, {where()}: {self._cause(error)}") from error
        cost = 0.0 if method == "start" and cost is None else cost
        if not _is_number(cost) or isinstance(cost, bool | np.bool_) or cost < 0:
            cause = f"it returns {cost}, and not a cost of 0 or more, or math.inf"
        elif method == "start" and cost:
            cause = f"it returns {cost}, but only step and finish can charge or forbid"
        elif cost == math.inf:
            return math.inf, values
        elif wrong := [(name, own) for name, own in zip(self.ways, after) if not _is_number(own)]:
            cause = "it leaves state.{} at {}, which is no number".format(*wrong[0])
        else:
            return float(cost), tuple(map(float, after))
        raise InputError(f"{self.place(method, self._last_line(function, values, numbers))}, {where()}: {cause}")

    def _run(self, function: Callable[..., Any], values: Values, numbers: Sequence[int]) -> tuple[Any, list[Any]]:
        state = self._state()
        for name, value in zip(self.ways, values):
            setattr(state, name, value)
        with np.errstate(all="ignore", divide="raise"):
            return function(state, *numbers), [getattr(state, name) for name in self.ways]

    def place(self, method: str, line: int | None = None) -> str:
        return f"the rule {self.title}.{method}, line {line or getattr(self.rule, method).__code__.co_firstlineno}"

    def _cause(self, error: Exception) -> str:
        if isinstance(error, AttributeError) and str(error).startswith("'state' object has no attribute"):
            name = str(error).split("'")[3]
            return f"its `state` does not declare {name!r}{suggest(name, self.ways)}"
        return f"{type(error).__name__}: {error}".removesuffix(": ")

    def _line_of(self, error: Exception) -> int | None:
        """The last line that it passed in the file of the method."""
        frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)][2:]
        return next((line for file, line in reversed(frames) if file == frames[0][0]), None)

    def _last_line(self, function: Any, values: Values, numbers: Sequence[int]) -> int | None:
        """That from which a call returns."""
        lines, before = list[int | None]([None]), sys.getprofile()

        def watch(frame: FrameType, event: str, _: object) -> None:
            if event == "return" and frame.f_code is function.__code__:
                lines.append(frame.f_lineno)

        sys.setprofile(watch)
        try:
            self._run(function, values, numbers)
        finally:
            sys.setprofile(before)
        return lines[-1]

    @property
    def only_forbids(self) -> bool:
        """Whether the code shows that `step` and `finish` return nothing but 0 and inf."""
        functions = (getattr(type(self.rule), method) for method in ("step", "finish"))
        return all(isinstance(own, Real) and own in (0, math.inf) for item in functions for own in _returned(item))

    @property
    def members(self) -> dict[str, Any]:
        """The rule's attributes and methods."""
        return {name: own for name, own in inspect.getmembers_static(self.rule) if not name.startswith("__")}


def _is_number(value: object) -> bool:
    return isinstance(value, _NUMBERS) and value == value


def _check(rule: Rule) -> None:
    if isinstance(rule, type) and issubclass(rule, Rule):
        raise InputError(f"with_rule takes a rule, not its class; write {rule.__name__}(…)")
    if not isinstance(rule, Rule):
        raise InputError(f"with_rule takes an instance of a subclass of pathform.Rule, not {type(rule).__name__}")
    title = f"the rule {type(rule).__name__}"
    if not isinstance(rule.state, Mapping):
        raise InputError(f'{title}: `state` must be a dict, such as {{"clock": "less"}}')
    for name, way in rule.state.items():
        if not (isinstance(name, str) and name.isidentifier()) or name.startswith("__"):
            raise InputError(f"{title}: {name!r} cannot name a number of its state")
        if not isinstance(way, str) or way not in SIGNS:
            raise InputError(f"{title}: state {name!r} must be less, more or equal, not {way!r}")
    if type(rule).step is Rule.step:
        raise InputError(f"{title} needs a method step(self, {_ARGUMENTS['step']})")
    for method, arguments in _ARGUMENTS.items():
        try:
            if not isinstance(inspect.getattr_static(rule, method), FunctionType) or method in vars(rule):
                raise TypeError
            inspect.signature(getattr(rule, method)).bind(*arguments.split())
        except TypeError:
            raise InputError(f"{title}: `{method}` must be a method {method}(self, {arguments})") from None


def _returned(function: FunctionType) -> Iterator[object]:
    """Each value that a function can return; None for one that is no constant."""
    code = list(dis.get_instructions(function))

    def on_top(at: int) -> Iterator[object]:
        """What can lie on top of the stack before an instruction."""
        for source, jump in enumerate(code):
            if jump.opcode in dis.hasjrel and jump.argval == code[at].offset:
                yield from on_top(source) if jump.opname == "JUMP_FORWARD" else [None]
        last, owner = code[at - 1], code[at - 2]
        if last.opname in ("LOAD_CONST", "LOAD_SMALL_INT"):
            yield last.argval
        elif (last.opname, last.argval, owner.opname) == (
            "LOAD_ATTR",
            "inf",
            "LOAD_GLOBAL",
        ) and not last.is_jump_target:
            yield math.inf if any(function.__globals__.get(owner.argval) is own for own in (math, np)) else None
        elif (last.opname, last.argval) == ("LOAD_GLOBAL", "inf"):
            yield function.__globals__.get("inf")
        elif last.opname not in ("JUMP_FORWARD", "RETURN_VALUE", "RETURN_CONST"):
            yield None

    for at, step in enumerate(code):
        yield from on_top(at) if step.opname == "RETURN_VALUE" else [step.argval] * (step.opname == "RETURN_CONST")
