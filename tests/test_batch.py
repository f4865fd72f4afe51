import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from conftest import CASES, COMMAND, EXAMPLES, process, rows_of

from pathform.output.files import locked
from pathform.problems.generators import generate
from pathform.runs.jobs.job import Job
from pathform.runs.results_file import read_rows
from pathform.runs.workers import shares, worker

HEADER = "id,instance,source,target,limit_time,method,note\n"
OWN_MODEL = """from pathform.formulations import *
class Subtours:
    def build(self, model):
        LazySubtours().build(model)
own = Formulation("own", [ArcFlow(), ResourceLimits(), Subtours()])
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "commute" / "arcs.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def many_jobs(count):
    Path("jobs.csv").write_text(
        HEADER + "".join(f'j{at},arcs.csv,home,office,{13 + at / 10},labeling,"two\nlines"\n' for at in range(count))
    )


def assert_complete(count):
    rows = rows_of("out.csv")
    assert [row["id"] for row in rows] == [f"j{at}" for at in range(count)]
    assert {(row["status"], row["note"]) for row in rows} == {("optimal", "two\nlines")}
    return rows


def wait_for(condition):
    deadline = time.monotonic() + 150
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.003)


def finished_rows():
    return Path("out.csv").read_bytes().count(b"pathform-results/1\n") if Path("out.csv").exists() else 0


def test_the_trap_cases_meet_every_expected_value(cli, tmp_path):
    out, stops = tmp_path / "out.csv", tmp_path / "stops.csv"
    done = cli("batch", CASES / "jobs.csv", "--out", out, "-m", "auto", "-m", "mtz", "--routes", stops)
    assert done.code == 0 and "Expected values: 30 met" in done.out
    rows, jobs = rows_of(out), rows_of(CASES / "jobs.csv")
    assert list(rows[0])[:11] == [
        "id",
        "instance",
        "method",
        "status",
        "objective",
        "bound",
        "gap",
        "root_bound",
        "seconds",
        "routes",
        "message",
    ]
    assert [(row["id"], row["note"], row["method"]) for row in rows] == [
        (job["id"], job["note"], m) for job in jobs for m in ("auto", "mtz")
    ]
    waiting = [
        (row["stop"], row["node"], row["time"])
        for row in rows_of(stops)
        if (row["job"], row["method"]) == ("waiting", "mtz")
    ]
    assert waiting == [("0", "s", "0"), ("1", "b", "4"), ("2", "a", "9"), ("3", "t", "11")]


def test_bad_rows_are_all_reported_first_and_cost_only_themselves(cli, folder):
    rows = [
        "good,arcs.csv,home,office,30,,9,",
        "file,gone.csv,home,office,,,,",
        "limit,arcs.csv,home,office,soon,,,",
        "method,arcs.csv,home,office,,mzt,,",
    ]
    rows += ["node,arcs.csv,hom,office,,,,", "wrong,arcs.csv,home,office,30,,7,"]
    Path("jobs.csv").write_text(
        "id,instance,source,target,limit_time,method,expected,time_limt\n" + "\n".join(rows).replace(",9,", ",8,")
    )
    done = cli("batch", "jobs.csv", "--out", "out.csv")
    results = rows_of("out.csv")
    assert done.code == 1 and "did you mean 'time_limit'" in done.err and done.err.count("bad row") == 4
    assert [row["status"] for row in results] == ["optimal", *["error"] * 4, "optimal"]
    assert [row["verdict"] for row in results if row["verdict"]] == ["met", "missed"]
    for row, cause in zip(
        results[1:],
        ["line 3, column 'instance'", "line 4, column 'limit_time'", "did you mean 'mtz'", "did you mean 'home'"],
    ):
        assert cause in row["message"]


def test_a_row_with_too_many_cells_is_one_bad_row(cli, folder):
    Path("jobs.csv").write_text(
        HEADER + "a,arcs.csv,home,office,30,partial-path:layers=2,on=time,x\nb,arcs.csv,home,office\n"
    )
    assert "line 2: 8 cells under a header of 7" in cli("batch", "jobs.csv", "--out", "out.csv").err
    assert [row["status"] for row in rows_of("out.csv")] == ["error", "optimal"]


@pytest.mark.long
def test_only_changed_jobs_are_solved_again(cli, folder):
    shutil.copy("arcs.csv", "other.csv")
    lines = [
        f"j{at},{name},home,office,30,labeling,x\n"
        for at, name in enumerate(["arcs.csv", "arcs.csv", "arcs.csv", "other.csv"])
    ]

    def run(lines, *flags):
        Path("jobs.csv").write_text(HEADER + "".join(lines))
        assert cli("batch", "jobs.csv", "--out", "out.csv", *flags).code == 0
        return {row["id"]: (row["seconds"], row["objective"], row["note"]) for row in rows_of("out.csv")}

    first = run(lines)
    Path("other.csv").write_text(Path("other.csv").read_text() + "home,office,1,1\n")
    lines[1], lines[2] = lines[1].replace(",x", ",y"), lines[2].replace(",30,", ",13,")
    second = run(lines)
    assert second["j0"] == first["j0"] and second["j1"] == (*first["j1"][:2], "y")
    assert (second["j2"][1], second["j3"][1]) == ("16", "1")
    assert run(lines, "--time-limit", 50)["j0"] != first["j0"]
    assert list(run(lines[:1], "--time-limit", 50)) == ["j0"]
    assert [row["seconds"] for row in rows_of("out.earlier.csv")] == [first["j2"][0], first["j3"][0]]
    assert [row["id"] for row in rows_of("out.earlier2.csv")] == ["j1", "j2", "j3"]


def test_results_saved_again_by_a_spreadsheet_are_still_ours(cli, folder):
    import pandas as pd

    many_jobs(3)
    cli("batch", "jobs.csv", "--out", "out.csv")
    pd.read_csv("out.csv").to_csv("out.csv", sep=";", decimal=",", encoding="utf-16")
    assert "3 from an earlier run" in cli("batch", "jobs.csv", "--out", "out.csv").out
    assert_complete(3)


@pytest.mark.long
def test_a_results_file_cut_at_any_byte_keeps_its_whole_rows(cli, folder):
    many_jobs(2)
    cli("batch", "jobs.csv", "--out", "out.csv")
    data = Path("out.csv").read_bytes()
    for end in range(data.index(b"\n") + 1, len(data) + 1, 3):
        Path("cut.csv").write_bytes(data[:end])
        assert len(list(read_rows("cut.csv"))) == data[:end].count(b"pathform-results/1")


@pytest.mark.long
def test_other_files_are_never_overwritten(cli, folder):
    many_jobs(1)
    cli("batch", CASES / "jobs.csv", "--out", "theirs.csv", "-m", "labeling")
    Path("newer.csv").write_text(Path("theirs.csv").read_text().replace("results/1", "results/2"))
    for name in ("jobs.csv", "arcs.csv", "theirs.csv", "newer.csv"):
        before = Path(name).read_bytes()
        assert cli("batch", "jobs.csv", "--out", name).code == 2
        assert Path(name).read_bytes() == before
    with locked("out.csv"):
        assert "being written by another" in process("batch", "jobs.csv", "--out", "out.csv").stderr


@pytest.mark.long
def test_kills_at_random_moments_lose_and_double_nothing(folder):
    many_jobs(400)
    chance, kept = random.Random(0), {}
    for how in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGKILL):
        goal = finished_rows() + chance.randint(1, 50)
        reset = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
        batch = subprocess.Popen([*COMMAND, "batch", "jobs.csv", "--out", "out.csv"], preexec_fn=reset)
        wait_for(lambda goal=goal: finished_rows() >= goal)
        batch.send_signal(how)
        assert batch.wait() == (130 if how == signal.SIGINT else -9)
        kept |= {row["id"]: row["seconds"] for row in read_rows("out.csv")}
    assert process("batch", "jobs.csv", "--out", "out.csv").returncode == 0
    assert kept.items() <= {row["id"]: float(row["seconds"]) for row in assert_complete(400)}.items()
    assert sorted(os.listdir()) == ["arcs.csv", "jobs.csv", "out.csv"]


@pytest.mark.long
def test_a_full_disk_stops_the_batch_and_the_same_command_goes_on(cli, folder):
    many_jobs(1)
    cli("batch", "jobs.csv", "--out", "out.csv")  # so that no compiled code has to be saved under the limit
    many_jobs(30)
    full = process(
        "batch",
        "jobs.csv",
        "--out",
        "out.csv",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert full.returncode == 1 and "goes on from there" in full.stderr and "Traceback" not in full.stderr
    done = finished_rows()
    assert 1 < done < 30 and f"{done} from an earlier run" in cli("batch", "jobs.csv", "--out", "out.csv").out
    assert_complete(30)


def hard_job(**solving):
    return Job("hard", "hard", generate("pricing", 0, 80), "mtz", solving=solving)


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        (signal.SIGSEGV, "crashed (SIGSEGV)"),
        (signal.SIGKILL, "killed"),
        (signal.SIGSTOP, "overran"),
        (None, "out of memory"),
    ],
)
@pytest.mark.long
def test_a_lost_job_costs_that_job_alone(trouble, message, monkeypatch):
    easy, handle = Job("easy", "easy", generate("pricing", 0, 10), "mtz"), worker.Worker()
    try:
        assert handle.run(easy)["status"] == "optimal"
        first = handle._process.pid
        assert handle.run(easy)["status"] == "optimal" and handle._process.pid == first
        monkeypatch.setattr(worker, "_GRACE", 0.2)
        monkeypatch.setattr(worker, "_BASE_MEMORY", 0)
        if trouble:
            threading.Timer(0.5, os.kill, (first, trouble)).start()
        outcome = handle.run(hard_job(time_limit=1.5) if trouble else hard_job(time_limit=30, memory=0.05))
        assert outcome["status"] == "error" and message in outcome["message"]
        assert handle.run(easy)["status"] == "optimal"
    finally:
        handle.close()


def test_jobs_times_threads_stay_within_the_cores(monkeypatch):
    monkeypatch.setattr(shares, "machine_cores", lambda: 8)
    assert [
        shares.worker_count([hard_job(threads=threads)] * 20, wanted)
        for threads, wanted in [(1, None), (3, 8), (2, 3), (16, 2)]
    ] == [8, 2, 3, 1]
    assert shares.fitted(hard_job(threads=16), 1).solving["threads"] == 8


@pytest.mark.long
def test_nothing_listens_without_a_scheduler(folder):
    psutil = pytest.importorskip("psutil", reason="psutil comes with the dask extra")
    many_jobs(2000)
    batch = subprocess.Popen([*COMMAND, "batch", "jobs.csv", "--out", "out.csv"])
    try:
        wait_for(finished_rows)
        family = [psutil.Process(batch.pid), *psutil.Process(batch.pid).children(recursive=True)]
        assert len(family) > 1 and not [
            connection for member in family for connection in member.net_connections("inet")
        ]
    finally:
        batch.kill()
        batch.wait()


@pytest.mark.long
def test_a_dask_cluster_needs_no_shared_files_and_survives_a_lost_worker(folder, tmp_path_factory):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    import json

    elsewhere = tmp_path_factory.mktemp("cluster")
    dask, card = [sys.executable, "-m", "dask"], elsewhere / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        str(card),
    ]
    commands = [["scheduler", "--port", "0", *local], *[["worker", "--nthreads", "1", "--no-nanny", *local]] * 2]
    cluster = [subprocess.Popen([*dask, *command], cwd=elsewhere, stderr=subprocess.DEVNULL) for command in commands]
    try:
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        many_jobs(150)  # their paths are relative, and the workers run in another folder
        batch = subprocess.Popen([*COMMAND, "batch", "jobs.csv", "--out", "out.csv", "--scheduler", address])
        cluster.append(batch)
        wait_for(lambda: finished_rows() >= 20)
        cluster[1].kill()
        assert finished_rows() < 150 and batch.wait(150) == 0
        assert_complete(150)
        Path("own.py").write_text(OWN_MODEL)
        methods = ["-m", "auto", "--plugin", "own.py", "-m", "own"]
        done = process("batch", CASES / "jobs.csv", "--out", "cases.csv", "--scheduler", address, *methods)
        assert "30 met" in done.stdout
    finally:
        for member in cluster:
            member.kill()
            member.wait()
