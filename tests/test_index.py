import pytest
from conftest import CASES

import pathform as pf
from pathform.problems import Assignment, Index, NodeIndex, RoutingIndex, RoutingIndexError

FOUR = RoutingIndex(9, [1, 3, 3, 4], [4, 4, 7, 7])


def nodes_of(index):
    return [index.index_to_node(at) for at in range(index.num_indices)]


def test_four_vehicles_share_and_copy_depots():
    assert nodes_of(FOUR) == [0, 1, 2, 3, 4, 5, 6, 8, 3, 4, 4, 7, 7]
    assert FOUR.size == 9 + 4 - 4
    assert [FOUR.start(vehicle) for vehicle in range(4)] == [1, 3, 8, 4]
    assert [FOUR.end(vehicle) for vehicle in range(4)] == [9, 10, 11, 12]
    assert [at for at in range(13) if FOUR.is_start(at)] == [1, 3, 4, 8]
    assert [at for at in range(13) if FOUR.is_end(at)] == [9, 10, 11, 12]
    assert FOUR.node_to_index(8) == 7


def test_two_vehicles_need_no_copy():
    index = RoutingIndex(9, [1, 7], [5, 8])
    assert nodes_of(index) == [0, 1, 2, 3, 4, 6, 7, 5, 8]
    assert (index.size, index.node_to_index(6), index.start(1)) == (7, 5, 6)


def test_the_two_kinds_of_number_are_distinct_types():
    assert type(FOUR.start(0)) is Index
    assert type(FOUR.index_to_node(FOUR.start(0))) is NodeIndex


@pytest.mark.parametrize(
    ("misuse", "advice"),
    [
        (lambda: FOUR.node_to_index(7), r"end\(vehicle\)"),
        (lambda: FOUR.node_to_index(Index(2)), r"index_to_node\(index\)"),
        (lambda: FOUR.node_to_index("a"), r"problem.node\(name\)"),
        (lambda: FOUR.is_end(NodeIndex(2)), r"node_to_index\(node\)"),
        (lambda: FOUR.start(Index(1)), r"vehicle\(index\)"),
        (lambda: FOUR.index_to_node(13), r"outside 0..12"),
        (lambda: FOUR.end(-1), r"outside 0..3"),
    ],
)
def test_misuse_names_the_right_call(misuse, advice):
    with pytest.raises(RoutingIndexError, match=advice):
        misuse()


def four_vehicles():
    folder = CASES / "four-vehicles"
    return pf.read(folder / "arcs.csv", nodes=folder / "nodes.csv", vehicles=folder / "vehicles.csv")


def test_a_solution_can_be_followed_index_by_index():
    result = pf.solve(four_vehicles(), "arc-flow")
    solution, followed = result.assignment, {}
    index = solution.index
    for vehicle in filter(solution.is_used, range(4)):
        stops = [index.start(vehicle)]
        while not index.is_end(stops[-1]):
            stops.append(solution.next(stops[-1]))
        assert all(solution.active(stop) and solution.vehicle(stop) == vehicle for stop in stops)
        names = tuple(result.problem.names[index.index_to_node(stop)] for stop in stops)
        followed[str(vehicle)] = (names, tuple(solution.cumul("load", stop) for stop in stops))
    assert followed == {route.vehicle: (route.nodes, route.cumulative["load"]) for route in result.routes}
    with pytest.raises(RoutingIndexError, match=r"is_end\(index\)"):
        solution.next(index.end(0))


def test_cumulative_values_include_waiting_and_service():
    problem = pf.read(CASES / "waiting/arcs.csv", nodes=CASES / "waiting/nodes.csv", source="s", target="t")
    solution = Assignment.from_walks(problem, [(0, [0, 5])])
    assert [solution.cumul("time", stop) for stop in solution.route(0)] == [0, 9, 11]
    skipped = solution.index.node_to_index(problem.node("b"))
    assert not solution.active(skipped) and solution.next(skipped) == skipped
    with pytest.raises(RoutingIndexError, match=r"active\(index\)"):
        solution.vehicle(skipped)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({0: 2, 2: 0}, "no vehicle drives"),
        ({1: 0, 0: 2, 2: 0}, "cycle"),
        ({1: 10}, r"not at end\(0\)"),
        ({1: 3}, "taken"),
    ],
)
def test_the_no_cycle_check(changes, fault):
    successors = [0, 9, 2, 10, 12, 5, 6, 7, 11]
    Assignment(four_vehicles(), FOUR, successors, [-1] * 9)
    with pytest.raises(RoutingIndexError, match=fault):
        Assignment(four_vehicles(), FOUR, [changes.get(at, after) for at, after in enumerate(successors)], [-1] * 9)
