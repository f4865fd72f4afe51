"""Long tables are read a column at a time, and Parquet too. Either gives what the reader of cells gives."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import EXAMPLES

import pathform as pf
from pathform.problems.formats.cells import bulk, grid
from pathform.runs.jobs.job import problem_digest

NAMES = [
    "s",
    "t",
    "007",
    "7",
    "NA",
    "a b",
    " pad ",
    "1.0",
    "Zürich",
    "Zu\u0308rich",
    "x" * 9,
    "y" * 40,
    '"p,q"',
    "True",
]
NUMBERS = ["1", "25", "0", " 3", "4 ", "+5", "0.1", "2.675", "1e3", "1.234", "0.30000000000000004", '"6"']
ODD = ["", "nan", "inf", "1,5", '"1,234"', "1_0", "0x1", "12:30", "n/a", '"two\nlines"', '"open', "z" * 200, "9" * 25]


def outcome(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problem = pf.read(path, **options)
            found = problem.names, problem_digest(problem)
        except pf.InputError as error:
            found = str(error)
    return found, [str(warning.message) for warning in caught]


@pytest.mark.long
def test_whole_columns_give_what_single_cells_give(write, monkeypatch):
    random, quick = np.random.default_rng(0), []
    read_columns = grid.clean_columns
    monkeypatch.setattr(grid, "clean_columns", lambda *given: quick.append(found := read_columns(*given)) or found)
    for _ in range(250):
        names, numbers = (own[: random.integers(3, len(own) + 1)] for own in (NAMES, NUMBERS))
        pools = [names, names, numbers, numbers, ["note", "more", "3"]]
        rows = [["s", "t", "1", "2", "note"], *([str(random.choice(pool)) for pool in pools] for _ in range(6))]
        row, trouble = rows[random.integers(7)], random.random()
        if trouble < 0.4:
            row[random.integers(5)] = str(random.choice(ODD))
        elif trouble < 0.5:
            row[:] = [[], row[:4], [*row, "9"], [""] * 5][random.integers(4)]
        delimiter, title = str(random.choice([",", ",", ";", "\t"])), [["The arcs"], []] * (random.random() < 0.2)
        lines = [*title, ["from", "to", "cost", "time", "remark"], *rows]
        path = write("arcs.csv", "\n".join(map(delimiter.join, lines)) + "\n" * random.integers(3))
        options = {"source": "s", "target": "t", "decimal": [None, None, None, ".", ","][random.integers(5)]}
        found = []
        for pays in (True, False):
            monkeypatch.setattr(bulk, "_pays", lambda *_, pays=pays: pays)
            found.append(outcome(path, **options))
        assert found[0] == found[1], path.read_text()
    assert sum(columns is not None for columns in quick) > 60


def parquet(frame):
    buffer = io.BytesIO()
    frame.to_parquet(buffer)
    return buffer.getvalue()


@pytest.mark.long
def test_every_table_can_be_parquet(write, cli, tmp_path):
    pytest.importorskip("pyarrow")
    tables = {name: EXAMPLES / "vans" / f"{name}.csv" for name in ("arcs", "nodes", "vehicles")}
    saved = {name: write(f"{name}.parquet", parquet(pd.read_csv(path))) for name, path in tables.items()}
    expected = pf.solve(pf.read(tables.pop("arcs"), **tables))
    jobs = pd.DataFrame([{"instance": "arcs.parquet", "nodes": "nodes.parquet", "vehicles": "vehicles.parquet"}])
    path = write("jobs.parquet", parquet(jobs.assign(expected=expected.objective)))
    assert pf.solve(pf.read(saved.pop("arcs"), **saved)).routes == expected.routes
    assert cli("batch", path, "--out", tmp_path / "out.csv").code == 0 and ",met," in (tmp_path / "out.csv").read_text()


def test_parquet_with_numbers_for_names_an_index_or_a_fault(write, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(bulk, "_MANY_ROWS", 0)
    arcs = pd.DataFrame({"from": [7, 7, 3], "to": [3, 5, 5], "cost": np.array([0.1, 0.5, 0.2], np.float32)})
    result = pf.solve(pf.read(write("arcs.parquet", parquet(arcs.set_index(["from", "to"]))), source=7, target=5))
    assert (result.objective, result.routes[0].nodes) == (0.3, ("7", "3", "5"))
    with pytest.raises(pf.InputError, match="arcs.parquet, row 2, column 'cost': the cell is empty"):
        pf.read(write("arcs.parquet", parquet(arcs.assign(cost=[1, None, 2]))), source=7, target=5)
    with pytest.raises(pf.InputError, match="arcs.parquet: cannot read the Parquet file"):
        pf.read(write("arcs.parquet", parquet(arcs)[:-20]), source=7, target=5)
