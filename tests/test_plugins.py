"""A user's formulations from a file, a script or a function: on the command line and in worker processes."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import COMMUTE, EXAMPLES, rows_of
from test_outputs import no_workers  # noqa: F401

from pathform.solving.methods import METHODS

HEAD = "from pathform.formulations import *\nBASE = [ArcFlow(), ResourceLimits(), LazySubtours()]\n"
TOLL = """from dataclasses import dataclass
import rates
print("loading")

@dataclass
class Toll:
    times: "int"
    def build(self, model):
        model.add_cost(self.times * rates.TOLL * model.arcs.sum())

family = [Formulation(f"Toll_{times}", [*BASE, Toll(times)]) for times in (1, 2)]
_draft = Formulation("mtz", BASE)
"""
PLAIN = HEAD + 'mine = Formulation("mine", BASE)\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "commute" / "arcs.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    before = dict(METHODS), list(sys.path)
    yield
    assert before == (METHODS, sys.path) and "rates" not in sys.modules


def test_workers_get_a_plugin_and_what_it_imports_without_their_files(cli, write):
    Path("models").mkdir()
    write("models/rates.py", "TOLL = 10\n")
    write("models/tolls.py", HEAD + TOLL)
    faulty = 'class Bad:\n    def build(self, model):\n        model.arks\nbad = Formulation("bad", [*BASE, Bad()])\n'
    plugins = ["--plugin", "models/tolls.py", "--plugin", write("bad.py", HEAD + faulty).name]
    methods = ["-m", "bad", "-m", "Toll_1", "-m", "toll-2:heuristic=no"]
    done = cli("compare", *COMMUTE, *plugins, *methods, "--out", "r.csv")
    bad, one, two = rows_of("r.csv")
    assert (done.code, one["objective"], two["objective"], two["aids"]) == (1, "23", "43", "reduce")
    assert bad["message"] == "bad.py, line 5: AttributeError: 'Model' object has no attribute 'arks'"
    assert "loading" not in done.out and done.err.count("loading") == 1


@pytest.mark.usefixtures("no_workers")
def test_an_edit_solves_again_the_jobs_that_use_the_plugin(cli, write):
    write("jobs.csv", "instance,method\narcs.csv,toll-1\narcs.csv,mine\narcs.csv,labeling\n")
    write("tolls.py", HEAD + TOLL), write("plain.py", PLAIN), write("rates.py", "TOLL = 10\n")

    def run():
        done = cli("batch", "jobs.csv", *COMMUTE[1:], "--out", "o.csv", "--plugin", "tolls.py", "--plugin", "plain.py")
        return done.out.splitlines()[0].removeprefix("3 jobs: 3 optimal"), rows_of("o.csv")[0]["objective"]

    assert [run(), run()] == [("", "23"), (" (3 from an earlier run)", "23")]
    write("rates.py", "TOLL = 20\n")
    assert run() == (" (2 from an earlier run)", "43")
    write("tolls.py", HEAD + TOLL.replace("self.times *", "3 *"))
    assert run() == (" (2 from an earlier run)", "123")


@pytest.mark.usefixtures("no_workers")
def test_a_jobs_table_runs_no_code(cli, write):
    write("mine.py", PLAIN + "open('ran', 'w').close()\n")
    write("jobs.csv", "instance,method,plugin\narcs.csv,mine,mine.py\narcs.csv,mine.py:mine,\n")
    done = cli("batch", "jobs.csv", *COMMUTE[1:], "--out", "o.csv")
    assert done.code == 1 and "'plugin' cannot name code to run" in done.err and not Path("ran").exists()
    first, second = (row["message"] for row in rows_of("o.csv"))
    assert "unknown method 'mine'" in first and "its file with --plugin" in second


@pytest.mark.usefixtures("no_workers")
def test_one_plugin_may_import_another_and_an_idle_one_is_named(cli, write):
    write("a.py", PLAIN), write("idle.py", HEAD + 'idle = Formulation("idle", BASE)')
    write("b.py", HEAD + 'from a import mine\nmore = Formulation("more", [*mine.parts, MTZ()])')
    plugins = [word for name in ("a.py", "b.py", "./a.py", "idle.py") for word in ("--plugin", name)]
    done = cli("compare", *COMMUTE, *plugins, "-m", "mine", "-m", "more")
    assert (done.code, done.err) == (0, "warning: idle.py: none of its formulations was used; name one with -m\n")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "p.py: cannot read the file: no such file"),
        (HEAD + "def f(:\n", "p.py, line 3: this is not valid Python"),
        (HEAD + "def f():\n    1 / 0\nf()", "p.py, line 4: ZeroDivisionError: division by zero"),
        ("import sys\nsys.exit(3)", "p.py, line 2: SystemExit: 3"),
        ("import no_such_library", "p.py, line 1: ModuleNotFoundError"),
        (HEAD + 'x = Formulation("x", [ArcFlow])', "p.py, line 3: formulation 'x' lists the class ArcFlow"),
        (HEAD, "p.py: there is no formulation in it"),
        (HEAD + 'x = Formulation("Arc_Flow", BASE)', "p.py, line 3: the name 'Arc_Flow' is taken by a built-in"),
        (
            PLAIN + 'x = Formulation("mine", BASE)',
            "line 4: the name 'mine' is taken by the formulation at p.py, line 3",
        ),
        (HEAD + 'x = Formulation("a:b", BASE)', "p.py, line 3: 'a:b' cannot name a method"),
        (
            HEAD + 'class P:\n    build = (x for x in "")\nx = Formulation("x", [*BASE, P()])',
            "p.py, line 5: 'x' cannot be sent to a worker process: cannot pickle 'generator'",
        ),
    ],
)
def test_a_bad_plugin_is_refused_with_file_line_and_cause(source, message, cli, write):
    if source is not None:
        write("p.py", source)
    done = cli("compare", *COMMUTE, "--plugin", "p.py")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1) and message in done.err


SCRIPT = """
import pathform as pf
from beside import Fee

class Toll:
    def build(self, model):
        model.add_cost(10 * model.arcs.sum())

def make(amount):
    class Local:
        def build(self, model):
            model.add_cost(amount * model.arcs.sum())
    return Local()

problem = pf.read("arcs.csv", source="home", target="office")
methods = [Formulation(str(at), [*BASE, part]) for at, part in enumerate([Toll(), make(20), Fee()])]
print(pf.compare(problem, methods, jobs=2).objective.tolist())
"""


@pytest.mark.long
def test_workers_take_parts_from_a_script_a_function_and_a_module_beside_it(write):
    write("beside.py", "class Fee:\n    def build(self, model):\n        model.add_cost(30 * model.arcs.sum())\n")
    done = subprocess.run([sys.executable, write("run.py", HEAD + SCRIPT)], capture_output=True, text=True, timeout=200)
    assert done.stdout == "[23.0, 43.0, 63.0]\n", done.stderr
