"""What the options on a PuLP solver object mean for a proof, however they were given and whatever they are called."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ...problems.formats.cells.values import float_or_nan

# Names are matched whole, in lower case and without punctuation. One that is not here may do anything, such as cut
# off solutions by their cost, or read more options from a file.
_KINDS = {
    "relative gap": "gaprel|ratio|ratiogap|(miptolerances)?mipgap|(mip)?relgap|miprelstop|limitsgap|relativegaplimit",
    "absolute gap": "gapabs|allow|allowablegap|mipabsgap|mipgapabs|(miptolerances)?absmipgap|mipabsstop|limitsabsgap"
    "|absolutegaplimit",
    "seconds": "timelimit|sec|seconds|tmlim|limitstime|maxtimeinseconds|mskdparmiomaxtime",
    "limit": "(mip)?max(nodes|solutions|leaves|improvingsols|memory)|(node|solution|work|mem)limit|memlim"
    "|(mip)?limits(nodes|totalnodes|stallnodes|solutions|bestsol|memory)|stopafterfirstsolution|maxnumberofconflicts",
    "tolerance": "(mip|primal|dual)?feasibilitytol(erance)?|(integer|primal|dual)tolerance|intfeastol|optimalitytol"
    "|numericsfeastol",
    "threads": "threads|num(search)?workers",
    "harmless": "|".join(
        [
            # output, files and licences
            "s?log(level|path|file|toconsole|searchprogress|tostdout)?|outputflag|display.*|duals|timemode|export"
            "|warmstart|wls.*|licenseid",
            # the order and the means of the search
            ".*seed|parallel.*|.*presolve|preprocess|presolving.*|.*scaling|.*symmetry.*|.*emphasis.*|mipfocus|method"
            "|.*heur(istics?|freq|stra|isticsonoff|isticeffort)?|.*cuts(onoff)?|cutpasses|passcuts|strong(branching)?"
            "|nodestrategy|strategy|linearizationlevel|numericfocus",
            # CBC's and GLPK's cuts, heuristics and branching rules
            "gomory|knapsack|probing|clique|mir|cover|rins|rens|feas(ibilitypump)?|fpump|proxy|(no)?(presol|scale)"
            "|primal|dual|first|last|mostf|drtom|pcost|dfs|bfs|bestb|bestp|(no)?intopt|binarize|xcheck",
        ]
    ),
}
_TABLES = ("optionsDict", "options", "solver_params", "solverparams", "env_options")
_ATTRIBUTES = ("timeLimit", "gapRel", "gapAbs", "threads")
_WORD = re.compile(r"[^\s=]+")


class Parameter(NamedTuple):
    name: str
    value: Any
    change: Callable[[float], None]

    @property
    def number(self) -> float:
        return float_or_nan(self.value)

    @property
    def kind(self) -> str:
        """A key of `_KINDS`, or "unknown"."""
        name = re.sub("[^a-z]", "", self.name.lower())
        kind = next((kind for kind, names in _KINDS.items() if re.fullmatch(names, name)), "unknown")
        if kind == "tolerance":
            return "harmless" if self.number <= 1e-6 else "unknown"
        return kind if kind in ("harmless", "limit") or self.number >= 0 else "unknown"

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value}"


def read_options(solver: Any) -> list[Parameter]:
    """Every option that is set. The solver gets copies of its lists and tables, which `change` then writes to."""
    options = [
        Parameter(name, getattr(solver, name), partial(setattr, solver, name))
        for name in _ATTRIBUTES
        if getattr(solver, name, None) is not None
    ]
    if solver.name == "XPRESS_PY" and solver.timeLimit is not None:  # a limit that always holds is negative there
        options[0] = Parameter("timeLimit", abs(solver.timeLimit), lambda limit: setattr(solver, "timeLimit", -limit))
    for name in _TABLES:
        table = getattr(solver, name, None)
        if isinstance(table, dict):
            setattr(solver, name, table := dict(table))
            options += [Parameter(str(key), value, partial(table.__setitem__, key)) for key, value in table.items()]
        elif isinstance(table, list | tuple):
            setattr(solver, name, table := list(table))
            options += _listed(table, flags="GLPK" in solver.name)
    return options


def _listed(items: list[Any], flags: bool) -> Iterator[Parameter]:
    """Options from pairs, CPLEX's commands, or a command line. With `flags`, an option need not have a value."""

    def change(item: int, word: int, value: float) -> None:
        if isinstance(items[item], str):
            old = list(_WORD.finditer(items[item]))[word]
            items[item] = f"{old.string[: old.start()]}{value}{old.string[old.end() :]}"
        else:
            items[item] = (items[item][0], value) if isinstance(items[item], tuple | list) else value

    words: list[tuple[str, Callable[[float], None]]] = []
    for at, item in enumerate(items):
        if isinstance(item, tuple | list) and len(item) == 2:
            yield Parameter(str(item[0]), item[1], partial(change, at, 1))
        elif (line := _WORD.findall(str(item)))[:1] == ["set"]:
            yield Parameter(" ".join(line[1:-1]), line[-1], partial(change, at, -1))
        else:
            words += [(word, partial(change, at, place)) for place, word in enumerate(line)]
    while words:
        name, setter = words.pop(0)
        if words and not (flags and words[0][0].startswith("--")):
            yield Parameter(name, *words.pop(0))
        else:
            yield Parameter(name, None, setter)
