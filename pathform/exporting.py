"""`export`: a formulation's model as an MPS or LP file."""

import shutil
from pathlib import Path
from typing import Any

from .files import MARK, PathLike, check_writable, replacing
from .formulations import Model, Rows
from .formulations.names import row_names, safe, variable_names
from .methods import formulation, parse_method
from .options import read_settings
from .problems import InputError, Problem
from .solvers import highs as hs
from .solvers.milp import build, cuts_of_a_solve
from .solvers.run import Run

_COMMENT = {".mps": "*", ".lp": "\\"}


def export(
    problem: Problem, method: Any, path: PathLike, *, cuts: bool = False, time_limit: float | None = None
) -> str:
    """Write a formulation's model to a `.mps` or `.lp` file, and return the statement at the file's top.

    A formulation with lazy cuts is only a relaxation without them. With `cuts` it is solved first, and the file
    gets the cuts that the solve needed. Raises Unsupported if the method cannot take the problem.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _COMMENT:
        raise InputError(f"{path}: the name must end in .mps or .lp")
    check_writable(path, f". {MARK}")
    reduce = isinstance(method, str) and parse_method(method)[1].get("reduce", False)
    run = Run(problem, read_settings(time_limit=time_limit))
    model = build(run, formulation(method) if isinstance(method, str) else method, reduce)
    lazy = ", ".join(dict.fromkeys(safe(name.split(":")[0]) for name, item in model.lazy.items() if not item.optional))
    statement = "This is the whole model: its optimum is the problem's."
    if lazy and cuts:
        with run.clock.catching_interrupts():
            found = Rows.join(cuts_of_a_solve(run, model))
        model.add_rows("lazy_cut", found)
        statement = f"This is a relaxation with the {len(found)} lazy cuts ({lazy}) that a solve found. " + (
            "Its optimal value is the problem's, though a solution of that value may break another cut."
            if run.proven
            else "The solve was stopped early, so its optimum is only a lower bound."
        )
    elif lazy:
        statement = (
            f"This is a RELAXATION: its lazy cuts ({lazy}) are left out, so its optimum is only a lower bound. "
            "Export with --cuts to include those that a solve needs."
        )
    _write(model, path, [f"{MARK}: formulation {safe(model.name)}.", statement], _COMMENT[suffix])
    return statement


def _write(model: Model, path: PathLike, header: list[str], comment: str) -> None:
    highs = hs.new_highs()
    hs.load(highs, model.matrix())
    lp = highs.getLp()
    lp.col_names_, lp.row_names_, lp.model_name_ = variable_names(model), row_names(model), safe(model.name)
    hs.checked(highs.passModel(lp), "take the names")
    bare = Path(path).resolve().with_name(f".{Path(path).stem}.pathform-bare{Path(path).suffix.lower()}")
    try:
        hs.checked(highs.writeModel(str(bare)), f"write {path}")
        with open(bare, encoding="ascii") as body, replacing(path) as file:
            file.writelines(f"{comment} {line}\n" for line in header)
            shutil.copyfileobj(body, file)
    finally:
        bare.unlink(missing_ok=True)
