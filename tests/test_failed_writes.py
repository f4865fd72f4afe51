"""A failed write is one line that names the file, and the other outputs are still written."""

import codecs
import errno
import os
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from conftest import COMMUTE, process

import pathform as pf
from pathform.output.files import Outputs


@pytest.fixture
def full(monkeypatch, tmp_path):
    """The disk has no room for files with these names."""
    names, replace = set(), Path.replace

    def refuse(draft, target):
        if Path(target).name in names:
            raise OSError(errno.ENOSPC, "No space left on device", str(draft))
        return replace(draft, target)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "replace", refuse)
    return names


@pytest.mark.parametrize(
    ("command", "failing", "written"),
    [
        (["solve", *COMMUTE, "--out", "a.json", "--out", "b.xlsx", "--out", "c.csv"], ["a.json", "b.xlsx"], ["c.csv"]),
        (["solve", *COMMUTE, "--out", "a.sol", "--plot", "b.svg"], ["a.sol"], ["b.svg"]),
        (["solve", *COMMUTE, "--best", 2, "--out", "a.csv", "--out", "b.json"], ["a.csv"], ["b.json"]),
        (["solve", *COMMUTE, "--front", "time", "--out", "a.json", "--plot", "b.svg"], ["b.svg"], ["a.json"]),
        (["export", *COMMUTE, "--out", "a.lp"], ["a.lp"], []),
        (["generate", "pricing", "--size", 10, "--out", "."], ["arcs.csv"], ["jobs.csv", "nodes.csv"]),
    ],
)
def test_each_failed_write_is_a_line_and_the_rest_is_written(command, failing, written, full, cli):
    full.update(failing)
    done = cli(*command)
    assert done.code == 1 and sorted(os.listdir()) == written
    assert done.err.splitlines() == [f"error: {name} was not written: no space left on device" for name in failing]


def test_in_python_it_is_an_oserror_and_the_earlier_file_stays(full):
    problem = pf.read(COMMUTE[0], source="home", target="office")
    pf.export(problem, "mtz", "a.lp")
    before = Path("a.lp").read_bytes()
    full.add("a.lp")
    with pytest.raises(OSError, match="^a.lp was not written") as failure:
        pf.export(problem, "arc-flow", "a.lp")
    assert failure.value.errno == errno.ENOSPC and Path("a.lp").read_bytes() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_files_are_written_though_standard_output_is_full(cli, tmp_path):
    with open("/dev/full", "w", buffering=1) as output, redirect_stdout(output):
        done = cli("solve", *COMMUTE, "--out", tmp_path / "a.json")
    assert (done.code, done.err) == (1, "error: standard output was not written: no space left on device\n")
    assert (tmp_path / "a.json").exists()


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ulimit")
def test_a_real_limit_on_file_size_gives_no_traceback(tmp_path):
    import resource

    command = ["solve", *COMMUTE, "--out", "a.xlsx", "--out", "b.sol", "--plot", "c.pdf"]
    assert process(*command, cwd=tmp_path).returncode == 0  # which fills the caches
    (tmp_path / "b.sol").unlink()
    done = process(*command, cwd=tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    assert done.stderr.splitlines() == [
        f"error: {name} was not written: file too large" for name in ("a.xlsx", "c.pdf")
    ]
    assert done.returncode == 1 and (tmp_path / "b.sol").exists()


@pytest.mark.parametrize("more", [[], ["--best", 1]])
@pytest.mark.parametrize("town", ["Lodz", "Łódź"])
def test_a_table_has_a_byte_order_mark_only_if_it_is_not_ascii(town, more, cli, write, tmp_path):
    arcs, out = write("arcs.csv", f"from,to,cost\na,{town},1\n"), tmp_path / "plan.csv"
    for _ in range(2):  # the second run knows the file for its own
        assert cli("solve", arcs, "--source", "a", "--target", town, "--out", out, *more).code == 0
    assert out.read_bytes().count(codecs.BOM_UTF8) == out.read_bytes().startswith(codecs.BOM_UTF8) == (town != "Lodz")
    assert town in out.read_text("utf-8-sig")


@pytest.mark.parametrize(("number", "kind"), [(errno.EACCES, PermissionError), (errno.ENOSPC, OSError)])
def test_a_failed_write_is_still_the_kind_of_error_that_the_system_gave(number, kind):
    with pytest.raises(kind, match="plan.csv was not written: no") as caught, Outputs() as outputs:  # noqa: SIM117
        with outputs.writing("plan.csv"):
            raise OSError(number, "No")
    assert caught.value.errno == number
