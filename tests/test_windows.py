"""Microsoft Windows, simulated: its files, drives, pipes and consoles, and the POSIX calls that it lacks."""

import builtins
import errno
import io
import json
import ntpath
import os
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from conftest import COMMUTE, process, rows_of

from pathform.cli import streams
from pathform.output import files, generating, solution_files
from pathform.problems.generators import generate
from pathform.problems.kernels import machine
from pathform.runs.jobs.job import Job
from pathform.runs.workers.worker import Worker


class WindowsSys:
    platform = "win32"

    def __getattr__(self, name):
        return getattr(sys, name)


@pytest.fixture
def windows(monkeypatch, tmp_path):
    """An open file can be neither replaced nor deleted. Gives a set, for the names of those that Excel has open."""
    in_excel = set()

    def guarded(call, at):
        def unless_open(*paths, **options):
            ours = {item.path for item in psutil.Process().open_files()}
            if any(Path(path).name in in_excel or os.path.realpath(path) in ours for path in paths[at]):
                raise PermissionError(errno.EACCES, "Access is denied")
            return call(*paths, **options)

        return unless_open

    def opening(path, mode="r", **options):
        if Path(path).name in in_excel and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return builtins.open(path, mode, **options)

    monkeypatch.chdir(tmp_path)
    for module in (files, generating, streams, machine):
        monkeypatch.setattr(module, "sys", WindowsSys())
    monkeypatch.setattr(files, "open", opening, raising=False)
    monkeypatch.setattr(os, "replace", guarded(os.replace, slice(2)))
    monkeypatch.setattr(Path, "unlink", guarded(Path.unlink, slice(1)))
    for name in ("sysconf", "killpg", "sched_getaffinity"):
        monkeypatch.delattr(os, name, raising=False)
    msvcrt = SimpleNamespace(LK_NBLCK=2, locking=lambda *_: None)
    for name, module in {"resource": None, "fcntl": None, "msvcrt": msvcrt}.items():
        monkeypatch.setitem(sys.modules, name, module)
    return in_excel


@pytest.mark.long
def test_a_batch_runs_and_resumes_and_leaves_no_stray_file(windows, cli, write):
    write("arcs.csv", "from,to,cost\na,Łódź,1\n")
    write("jobs.csv", "instance,source,target\narcs.csv,a,Łódź\n")
    for reused in (False, True):
        done = cli("batch", "jobs.csv", "--out", "results.csv", "--routes", "stops.csv")
        assert done.code == 0 and ("earlier run" in done.out) == reused
    assert sorted(os.listdir()) == ["arcs.csv", "jobs.csv", "results.csv", "stops.csv"]
    assert [row["status"] for row in rows_of("results.csv")] == ["optimal"]


def test_the_machines_memory_is_read(windows):
    assert machine.machine_memory() == min(psutil.virtual_memory().total, machine.container_memory())
    assert machine.memory_cap() == 0.75 * machine.machine_memory()


def test_a_plan_that_is_open_in_excel_is_refused_before_the_solve(windows, cli):
    assert cli("solve", *COMMUTE, "--out", "plan.xlsx").code == 0
    windows.add("plan.xlsx")
    done = cli("solve", *COMMUTE, "--out", "plan.xlsx")
    assert (done.code, done.out) == (2, "") and "plan.xlsx: cannot write there" in done.err and "Excel" in done.err


def test_a_file_that_is_opened_while_it_is_written_is_named(windows, write):
    write("plan.csv", "earlier")
    with pytest.raises(OSError, match="^plan.csv was not written: .* Excel"), files.replacing("plan.csv"):
        windows.add("plan.csv")
    assert os.listdir() == ["plan.csv"]


@pytest.mark.parametrize(("folder", "kept"), [(r"C:\plans", "../data/nodes.csv"), (r"D:\plans", "C:/data/nodes.csv")])
def test_a_solution_names_its_tables_from_any_drive(folder, kept, monkeypatch):
    monkeypatch.setattr(solution_files, "os", SimpleNamespace(path=ntpath))
    assert solution_files._seen_from(folder, r"C:\data\nodes.csv") == kept


def test_a_closed_pipe_is_no_failure(windows, cli):
    class Closed(io.StringIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    with redirect_stdout(Closed()):
        done = cli("solve", *COMMUTE, "--out", "a.json")
    assert (done.code, done.err, json.loads(Path("a.json").read_text())["status"]) == (0, "", "optimal")


def test_a_printed_command_is_quoted_for_the_command_prompt(windows, cli):
    assert f'solve "my data{os.sep}arcs.csv"' in cli("generate", "pricing", "--size", 10, "--out", "my data").out


@pytest.mark.long
def test_a_console_that_lacks_a_letter_still_gets_the_answer(write):
    arcs, console = write("arcs.csv", "from,to,cost\na,Łask,1\nŁask,b,1\n"), os.environ | {"PYTHONIOENCODING": "cp437"}
    done = process("solve", arcs, "--source", "a", "--target", "b", env=console)
    assert done.returncode == 0 and r"a -> \u0141ask -> b" in done.stdout


@pytest.mark.long
def test_no_thread_of_a_worker_waits_on_standard_input_and_its_children_end_with_it(windows):
    def accept(route):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
        Path("seen").write_text(json.dumps([os.path.samestat(os.fstat(0), os.stat(os.devnull)), child.pid]))
        raise KeyError

    worker = Worker()
    try:
        worker.run(Job("a", "a", generate("pricing", 0, 10), "auto", solving={"accept": accept}))
        detached, pid = json.loads(Path("seen").read_text())
        child = psutil.Process(pid)
    finally:
        worker.close()
    assert detached and all(left.status() == psutil.STATUS_ZOMBIE for left in psutil.wait_procs([child], 0.5)[1])
