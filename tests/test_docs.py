"""Every code block in the README and the manual runs, and the manual covers the public names and options."""

import re
import shlex
import shutil

import pytest
from conftest import EXAMPLES, ROOT

import pathform as pf
from pathform import formulations, pricing, problems
from pathform.solving.auto import STEPS
from pathform.solving.methods import METHODS
from pathform.verification.kinds import KINDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Set-up commands run in CI, the benchmarks take long, and the cluster's commands have their own test.
ELSEWHERE = ("make ", "pip ", "python3 -m venv", ". .venv", "python -m benchmarks", "dask ")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.long
def test_code_blocks_run(page, cli, tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "docs"}, ""
    for language, code in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    ):
        assert language in ("python", "sh", "output", "text"), "a block must say what it is"
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "output":  # of the block before it, in which only times may differ
            assert [
                line
                for line in code.splitlines()
                if not line.startswith("seconds") and line not in printed.splitlines()
            ] == []
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if not line.startswith(ELSEWHERE) and "--scheduler" not in line:
                program, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments)
                assert (program, done.code) == ("pathform", 0), done.err
                printed = done.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, section in re.findall(r"[^\"]\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if section:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], section


def test_the_reference_names_all_that_is_public():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [
        name
        for module in (pf, formulations, pricing, problems)
        for name in module.__all__
        if f"`{name}" not in reference
    ] == []


def test_the_methods_page_agrees_with_the_table_of_methods():
    page = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    for method in METHODS.values():
        assert f"| `{method.name}` | {method.summary} | {', '.join(method.not_taken) or 'nothing'} |" in page
        assert all(
            f"`{option.usage(name).replace('|', ' or ')}` | {option.meaning} |" in page
            for name, option in method.all_options.items()
        )


def test_the_bench_page_lists_the_kinds_of_problem():
    page = (ROOT / "docs" / "bench.md").read_text(encoding="utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in page] == []


def test_the_methods_page_prints_the_steps_of_auto():
    rows = "".join(f"| {step.when} | {step.runs} |\n" for step in STEPS)
    assert f"| when | runs |\n| --- | --- |\n{rows}\n" in (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
