"""What `verify` found."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ..output.files import PathLike
from ..output.generating import options_of, tables_of, write_tables
from ..problems import InputError, Problem
from ..result import aligned
from .enumeration import Candidate
from .fault import HEADLINES, Culprit, Fault


@dataclass
class Tally:
    """What was tried: problems by kind, their solutions and near misses, and the cuts found by family."""

    kinds: Counter[str] = field(default_factory=Counter)
    solutions: int = 0
    near_misses: int = 0
    cuts: Counter[str] = field(default_factory=Counter)
    refused: dict[str, str] = field(default_factory=dict)
    surcharged: bool = False

    def count(self, kind: str, listed: list[Candidate]) -> None:
        wrong = sum(bool(candidate.faults) for candidate in listed)
        self.kinds[kind] += 1
        self.solutions, self.near_misses = self.solutions + len(listed) - wrong, self.near_misses + wrong


@dataclass(frozen=True, repr=False)
class Verification:
    """It prints itself, and is true if it is `valid`.

    Attributes
    ----------
    valid
        No fault was found. That is evidence, and no proof.
    fault, reason
        `removes` a feasible solution, `admits` one that is not, `misprices` one, or `fails`; and how that shows.
    counterexample, routes
        A small problem that shows the fault, and the nodes of the solution at issue, with any cycles last.
    block, culprits
        The block at fault, and the rows, cuts and bounds that together remove the solution. No block is at fault
        for what gets through: a row is missing there, or too weak.
    tried
        `kinds`, `solutions`, `near_misses`, `cuts` by family, and the `refused` kinds with the reasons.
    """

    method: str
    tried: Tally
    fault: str | None = None
    reason: str = ""
    counterexample: Problem | None = None
    routes: tuple[tuple[str, ...], ...] = ()
    block: str | None = None
    culprits: tuple[Culprit, ...] = ()

    @classmethod
    def of(cls, method: str, tried: Tally, fault: Fault | None) -> "Verification":
        if fault is None:
            return cls(method, tried)
        culprits = tuple(fault.blame())
        block = culprits[0].block if culprits else fault.block
        return cls(method, tried, fault.kind, fault.reason, fault.problem, fault.routes, block, culprits)

    @property
    def valid(self) -> bool:
        return self.fault is None

    def write(self, folder: PathLike) -> str:
        """Write the counterexample as tables, and return the command that solves it."""
        if self.counterexample is None:
            raise InputError(f"{self.method} passed, so there is no counterexample to write")
        return write_tables(self.counterexample, folder)

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        if self.fault is None or self.counterexample is None:
            return f"{self.method} passed. That is evidence, and no proof.\n{aligned(self._what_was_tried())}"
        problem = self.counterexample
        lines = [("solution" * (not at), " -> ".join(nodes)) for at, nodes in enumerate(self.routes)]
        lines += [("reason", self.reason)] + [("at fault", self.block or "")] * bool(self.block and not self.culprits)
        for at, (kind, block, part, text) in enumerate(self.culprits):
            lines.append(("with" if at else "at fault", f"{block} ({kind}, of {part}):  {text}"))
        options = ", ".join(f"{name} {value}" for name, value in options_of(problem).items())
        lines.append(("problem", f"shrunk from {problem.name}" + f"; {options}" * bool(options)))
        headline = f"{self.method} is NOT valid: {HEADLINES[self.fault]}.\n{aligned(lines)}"
        return "\n\n".join([headline, *map(_table, tables_of(problem).values())])

    def __repr__(self) -> str:
        return str(self)

    def _what_was_tried(self) -> list[tuple[str, str]]:
        tried, refused = self.tried, defaultdict(list)
        lines = [("problems", f"{tried.kinds.total():,} of {len(tried.kinds)} kind{'s' * (len(tried.kinds) > 1)}")]
        lines.append(("solutions", f"{tried.solutions:,} feasible, and {tried.near_misses:,} that are not"))
        cuts = ", ".join(f"{family} {count:,}" for family, count in sorted(tried.cuts.items()) if count)
        lines += [("cuts", cuts)] * bool(cuts)
        for kind, reason in tried.refused.items():
            refused[reason].append(kind)
        lines += [("not taken", f"{reason} ({', '.join(kinds)})") for reason, kinds in refused.items()]
        idle = ", ".join(family for family, count in tried.cuts.items() if not count)
        lines += [("not checked", f"the cuts of {idle}, as none was found")] * bool(idle)
        return lines + [("not checked", "the surcharge, which is no cost of the problem's")] * tried.surcharged


def _table(columns: dict[str, list[str]]) -> str:
    cells = [[cell.ljust(max(map(len, [name, *own]))) for cell in [name, *own]] for name, own in columns.items()]
    return "\n".join("  ".join(row).rstrip() for row in zip(*cells))
