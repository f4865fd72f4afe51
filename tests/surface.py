"""What Pathform offers to programs, as plain data. Run it at a release to write that release's `surface.json`."""

import dataclasses
import dis
import inspect
import json

import typer

import pathform as pf
from pathform import formulations, pricing, problems
from pathform.cli import app
from pathform.result import STATUSES
from pathform.runs import rows
from pathform.runs.jobs import table as jobs_table
from pathform.solving.methods import METHODS


def parameters(function):
    """Each parameter as `name`, `name=` if it has a default, with `*` in front if it is given by keyword only."""
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        "..."
        if item.kind is item.VAR_POSITIONAL
        else marks.get(item.kind, "") + name + "=" * (item.default is not item.empty)
        for name, item in inspect.signature(function).parameters.items()
    ]


def _ours(item):
    return str(getattr(item, "__module__", "")).startswith("pathform")


def _members(kind):
    """A class's public attributes and operators, with those that its constructor sets."""
    own = [base for base in kind.__mro__ if _ours(base)]
    names = {name for base in own for name, item in vars(base).items() if name[0] != "_" or _is_operator(name, item)}
    names |= {item.name for item in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    stores = (step for base in own if inspect.isfunction(base.__init__) for step in dis.get_instructions(base.__init__))
    return sorted(names | {step.argval for step in stores if step.opname == "STORE_ATTR" and step.argval[0] != "_"})


def _is_operator(name, item):
    written = inspect.isfunction(item) and item.__code__.co_filename.endswith(".py") and _ours(item)
    return written and name.startswith("__") and not name.endswith(("init__", "reduce__", "repr__", "annotate_func__"))


def surface():
    names, signatures = {}, {}
    for module in (pf, formulations, pricing, problems):
        names[module.__name__] = sorted(module.__all__)
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(item) or (inspect.isclass(item) and _ours(item.__init__)):
                signatures[path] = parameters(item)
            if inspect.isclass(item):
                names[path] = _members(item)
                methods = {member: getattr(item, member, None) for member in names[path] if member[0] != "_"}
                signatures |= {
                    f"{path}.{member}": parameters(method)
                    for member, method in methods.items()
                    if inspect.isroutine(method) and callable(method) and _ours(method)
                }
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        flags = [flag for item in command.params for flag in item.opts if flag.startswith("-")]
        names[f"pathform {name}".strip() + " (flags)"] = sorted(flags)
        arguments = [item for item in command.params if item.param_type_name == "argument"]
        signatures[f"pathform {name}".strip() + " (arguments)"] = [
            item.name + "=" * (not item.required) for item in arguments
        ]
    names |= {f"method {name}": sorted(method.all_options) for name, method in METHODS.items()}
    names["statuses"] = sorted(STATUSES)
    names["results columns"] = sorted([*rows.LEADING, *rows.TRAILING])
    names["jobs columns"] = sorted(jobs_table._KNOWN)
    return {"names": names, "signatures": signatures}


if __name__ == "__main__":
    parts = (
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        + "\n }"
        for part, items in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
