"""`show`: the blocks of a model, with their sizes and their mathematics."""

import textwrap
from functools import cache, cached_property
from typing import Any, NamedTuple

from ..formulations import Formulation, Model
from ..formulations.model import is_built_in
from ..formulations.parts import resources, subtours, tracking
from ..output.files import MARK
from ..problems import Problem
from ..solving.dispatch import Built, MethodLike, model_of
from . import typesetting as tex
from .notation import Formula, between, formulas_of, number, row_texts, stating

_WIDTH, _TERMS = 120, 6  # of the text, and of a row that is written out


class Entry(NamedTuple):
    """A block. `example` is its first row, where no docstring states it or a user wrote it."""

    name: str
    size: str
    formulas: list[Formula]
    example: str = ""


Sections = list[tuple[str, list[Entry]]]


def show(problem: "Problem | Built", method: "MethodLike | None" = None, *, latex: bool = False) -> str:
    """Each block of variables, rows and cuts, part by part, as text or as a LaTeX document.

    It takes a problem and a formulation (by default `arc-flow`), or a built model. The mathematics comes from the
    parts' docstrings, where a line is `block:  formula   for each …`. Raises Unsupported as `export` does.
    """
    model = model_of(problem, method)[0]
    rows, terms = sum(map(len, model.rows.values())), model.matrix().rows.nnz
    sizes = f"{model.num_variables:,} variables, {rows:,} rows, {terms:,} non-zeros"
    return (_as_latex if latex else _as_text)(f"{model.name} on {model.problem.name}", sizes, _Reader(model).sections())


class _Reader:
    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def names(self) -> list[str]:
        return self.model.variable_names()

    def sections(self) -> Sections:
        parts = {id(part): part for part in [*self.model.parts, None]}.values()
        titled = (("Added to the model" if part is None else type(part).__name__, part) for part in parts)
        return [(title, entries) for title, part in titled if (entries := self._entries(part))]

    def _entries(self, part: Any) -> list[Entry]:
        model, own = self.model, _documented(part)
        keys = [(kind, name) for kind in ("variables", "rows", "lazy") for name in getattr(model, kind)]
        keys = [key for key in keys if model.owners.get(key) is part]
        entries = [entry for key in keys if (entry := self._entry(*key, part))]
        shown = [formula for entry in entries for formula in entry.formulas]
        costs = stating(own, "objective")
        rest = [formula for formula in own if not formula.blocks and formula not in shown and not is_built_in(part)]
        return [Entry(name, "", found) for name, found in (("objective", costs), ("", rest)) if found] + entries

    def _entry(self, kind: str, name: str, part: Any) -> Entry | None:
        model, stated = self.model, stating(_documented(part), name)
        if part is not None and not stated and any(map(_is_ours, type(part).__mro__)):
            stated = stating(_shared(), name)
        if name in model.variables and name in model.rows:
            stated = [formula for formula in stated if ("∈" in formula.text) == (kind == "variables")]
        if kind == "lazy":
            family, optional = model.lazy[name]
            return Entry(name, "optional cuts" if optional else "lazy cuts", stated or _documented(family))
        if kind == "rows":
            rows, wanted = model.rows[name], not (stated and is_built_in(part))
            example = row_texts(rows[:1], self.names, _TERMS)[0] if wanted and len(rows) else ""
            return Entry(name, f"{len(rows):,} row{'s' * (len(rows) > 1)}", stated, example) if len(rows) else None
        block = model.variables[name]
        if not len(block.variables):
            return None
        lower, upper = block.lower.min(), block.upper.max()
        sort = "continuous" if not block.integer else "binary" if (lower, upper) == (0, 1) else "integer"
        span = f" in {number(lower)}..{number(upper)}" * (sort != "binary")
        example = "" if stated else between(self.names[block.variables.column[0]], block.lower[0], block.upper[0])
        return Entry(name, f"{len(block.variables):,} {sort}{span}", stated, example)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith(Formulation.__module__.rpartition(".")[0] + ".")


def _documented(part: Any) -> list[Formula]:
    """Those of a part's class and its bases. The docstring that `dataclass` makes up is no mathematics."""
    kinds = () if part is None else type(part).__mro__
    written = (kind for kind in kinds if not (kind.__doc__ or "").startswith(f"{kind.__name__}("))
    return [
        formula for kind in written if kind.__module__ not in ("builtins", "typing") for formula in formulas_of(kind)
    ]


@cache
def _shared() -> list[Formula]:
    """Those of the blocks that one of our parts declares through another, or through a function."""
    parts = subtours.LazySubtours, subtours.MTZ, subtours.SingleCommodity, subtours.MultiCommodity
    functions = tracking.carried_on_arcs, tracking.accumulate_at_nodes, resources.hold_other_limits
    return [formula for item in (*parts, *functions) for formula in formulas_of(item)]


def _as_text(title: str, sizes: str, sections: Sections) -> str:
    every = [entry for _, entries in sections for entry in entries]
    left, middle = (max(len(entry[at]) for entry in every) for at in (0, 1))
    lines, room = [f"{title}: {sizes}"], max(60, _WIDTH - left - middle - 6)
    for part, entries in sections:
        lines += ["", part]
        for name, size, formulas, example in entries:
            texts = []
            for _, text, where in formulas:
                whole = f"{text}    {where}".rstrip()
                texts += [whole] if len(whole) <= room or not where else [text, f"    {where}"]
            texts += textwrap.wrap(f"first: {example}", room, subsequent_indent=" " * 7) if example else []
            for at, text in enumerate(texts or [""]):
                lines.append(f"  {name * (not at):<{left}}  {size * (not at):<{middle}}  {text}".rstrip())
    return "\n".join(lines)


def _as_latex(title: str, sizes: str, sections: Sections) -> str:
    columns = "".join(rf">{{\raggedright\arraybackslash}}p{{{share}\linewidth}}" for share in (0.17, 0.17, 0.6))
    lines = [f"% {MARK}", r"\documentclass{article}"]
    lines += [r"\usepackage[margin=2cm]{geometry}", r"\usepackage{amsmath,array,longtable}", r"\begin{document}"]
    lines += [rf"\section*{{{tex.text(title)}}}", f"{sizes}.", r"\renewcommand{\arraystretch}{1.35}"]
    lines.append(rf"\begin{{longtable}}{{@{{}}{columns}@{{}}}}")
    for part, entries in sections:
        lines += [r"\hline", rf"\multicolumn{{3}}{{@{{}}l}}{{\textbf{{{tex.text(part)}}}}} \\*"]
        for name, size, formulas, example in entries:
            cells = [tex.formula(text) + rf" \quad {tex.phrase(where)}" * bool(where) for _, text, where in formulas]
            cells += [rf"{{\small first: {tex.code(example)}}}"] * bool(example)
            lines.append(" & ".join([tex.code(name), tex.phrase(size), " \\newline\n    ".join(cells)]) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{longtable}", r"\end{document}"])
