"""Fixed edges and several salesmen in TSP and ATSP files."""

from itertools import pairwise, permutations

import numpy as np
import pytest

import pathform as pf

SIZE = 6
MATRIX = np.random.default_rng(3).integers(1, 50, (SIZE, SIZE))


def tsp(write, kind, more, **options):
    matrix = MATRIX + MATRIX.T if kind == "TSP" else MATRIX
    head = f"TYPE: {kind}\nDIMENSION: {SIZE}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n{more}"
    rows = "".join(" ".join(map(str, row)) + "\n" for row in matrix)
    return pf.read(write("file", f"{head}EDGE_WEIGHT_SECTION\n{rows}EOF\n"), **options), matrix


@pytest.mark.parametrize(
    ("kind", "tours", "method"),
    [
        *(("TSP", 1, method) for method in ("auto", "mtz", "labeling")),
        *(("TSP", 2, method) for method in ("auto", "set-partitioning")),
        *(("ATSP", tours, "auto") for tours in (1, 3)),
    ],
)
def test_against_enumeration(kind, tours, method, write):
    problem, matrix = tsp(write, kind, f"VEHICLES: {tours}\nFIXED_EDGES_SECTION\n1 3\n5 2\n-1\n")
    costs = {True: [], False: []}
    for order in permutations([0] * (tours - 1) + list(range(1, SIZE))):
        if (0, 0) not in (arcs := list(pairwise([0, *order, 0]))):
            driven = {*arcs, *(arc[::-1] for arc in arcs if kind == "TSP")}
            costs[{(0, 2), (4, 1)} <= driven].append(sum(matrix[arc] for arc in arcs))
    result = pf.solve(problem, method)
    assert (result.status, result.objective, len(result.routes)) == ("optimal", min(costs[True]), tours)
    assert min(costs[False]) < result.objective


def test_check_keeps_a_fixed_edge(write):
    problem, _ = tsp(write, "TSP", "FIXED_EDGES_SECTION\n1 3\n-1\n")
    assert pf.check(problem, [list("1245631")]).feasible
    assert pf.check(problem, [list("1234561")]).faults == ("beside_edge_1_3 totals 2, above its limit of 1",)
    with pytest.raises(pf.InputError, match="fixed edges are kept on tours from its own depot"):
        tsp(write, "TSP", "FIXED_EDGES_SECTION\n1 3\n-1\n", source=3)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("FIXED_EDGES_SECTION\n1 2\n", "line 6: FIXED_EDGES_SECTION does not end with -1"),
        ("FIXED_EDGES_SECTION\n1 2\n3\n-1\n", "line 7: the last edge of FIXED_EDGES_SECTION has only one node"),
        ("FIXED_EDGES_SECTION\n1 7\n-1\n", "line 6: node 7 in FIXED_EDGES_SECTION is outside 1..6"),
        ("FIXED_EDGES_SECTION\n2 2\n-1\n", "joins node 2 to itself"),
        ("FIXED_EDGES_SECTION\n2 1\n2 3\n4 2\n-1\n", "line 8: FIXED_EDGES_SECTION has more edges at node 2"),
        ("VEHICLES: 6\n", "each of the 6 VEHICLES needs a city, and there are 5"),
    ],
)
def test_refusals(more, cause, write):
    with pytest.raises(pf.InputError, match=cause):
        tsp(write, "TSP", more)
