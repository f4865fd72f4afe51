"""`export`: a formulation's model as an MPS or LP file."""

from pathlib import Path

from ..formulations import Formulation, Rows
from ..formulations.names import safe
from ..output.files import MARK, PathLike, check_writable, replacing
from ..problems import InputError, Problem, Unsupported
from ..solvers.common.run import Run
from ..solvers.milp import cuts_of_a_solve
from ..solvers.tree.setup import build
from ..solving.methods import formulation, parse_method
from ..solving.options import read_settings
from .model_files import lp_lines, mps_lines

_COMMENT = {".mps": "*", ".lp": "\\"}


def export(
    problem: Problem,
    method: "str | Formulation",
    path: PathLike,
    *,
    cuts: bool = False,
    time_limit: float | None = None,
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
    if model.route_columns is not None:
        raise Unsupported("an export, as its columns are generated; arc-flow is the same problem on arcs")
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
    content, name = (model.matrix(), model.variable_names(), model.row_names()), safe(model.name)
    lines = lp_lines(*content) if suffix == ".lp" else mps_lines(*content, name)
    with replacing(path) as file:
        file.writelines(f"{_COMMENT[suffix]} {line}\n" for line in (f"{MARK}: formulation {name}.", statement))
        file.writelines(f"{line}\n" for line in lines)
    return statement
