"""PyVRP's search on translated fleets, and what runs a search beside an exact method."""

import itertools
import math
import subprocess
import sys
import threading
import time
from collections import Counter
from dataclasses import replace

import magnitudes
import numpy as np
import pytest
from oracle import FLEET_KINDS, exact_cost, exact_optimum, optimum, random_problem, solutions

from pathform.problems import Limit, Problem, Resource, Vehicle
from pathform.problems.checker import check
from pathform.solvers.common.clock import Clock, Stopped
from pathform.solvers.common.run import NoProof, Run
from pathform.solvers.common.settings import Settings
from pathform.solvers.heuristic import background as pacing
from pathform.solvers.heuristic.annealing.search import Annealing
from pathform.solvers.heuristic.background import Background
from pathform.solvers.heuristic.iterated import search as iterated
from pathform.solvers.heuristic.iterated.mixes import Mixes
from pathform.solvers.heuristic.iterated.pyvrp_model import PyvrpModel
from pathform.solvers.heuristic.iterated.search import IteratedSearch
from pathform.solvers.heuristic.iterated.translation import translate
from pathform.solvers.heuristic.portfolio import Portfolio

pytestmark = pytest.mark.filterwarnings("error")
either_way = pytest.mark.parametrize("threads", [1, 2])


def run_of(problem, **settings):
    run = Run(problem, Settings(**settings))
    run.condition()
    return run


def outcome(problem, steps=200):
    """How PyVRP's search ends. Every solution on the way must pass the checker."""
    run, best = run_of(problem), exact_optimum(problem)
    if (translation := translate(run.lanes)) is None:
        return "unstated"
    search = IteratedSearch(translation, 0)
    for _ in itertools.islice(iter(search.step, None), steps if best < math.inf else 20):
        if (walks := search.news()) is not None:
            assert run.offer(walks).feasible, problem.name
            if run.exact == best:
                break
    assert all(check(problem, walks).feasible for walks in search.good()), problem.name
    return "infeasible" if best == math.inf else "optimal" if run.exact == best else "worse"


def plane(size, vehicles, seed=0, **changes):
    """Points with unrounded distances. `length` is the distance, `time` another measure, and `load` is on nodes."""
    random = np.random.default_rng(seed)
    points, (tail, head) = random.random((size, 2)) * 10, np.nonzero(~np.eye(size, dtype=bool))
    length, none = np.hypot(*(points[tail] - points[head]).T), np.zeros(size)
    resources = (
        Resource("length", length, none),
        Resource("time", np.abs(points[tail] - points[head]).sum(axis=1), none + 1),
        Resource("load", 0 * length, random.integers(1, 6, size)),
    )
    names = tuple(map(str, range(size)))
    return replace(Problem(names, tail, head, length, none, none == 0, resources, vehicles, True), **changes)


def vans(size=7, **changes):
    return plane(size, [Vehicle("van", 0, 0, {"load": 14}, count=size)], **changes)


def poll_until(run, condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        run.clock.poll()
        time.sleep(0.001)


def helpers():
    return [thread for thread in threading.enumerate() if thread.name == "pathform-heuristic"]


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(pacing, "_DELAY", 0.0)


@pytest.mark.parametrize("kind", [kind for kind in FLEET_KINDS if kind not in ("fleet-penalty", "fleet-lower")])
def test_translated_fleets_reach_their_optima(kind):
    counts = Counter(outcome(random_problem(kind, seed)) for seed in range(16))
    assert counts["optimal"] >= 4 and not counts["worse"]
    assert kind == "fleet-mixed" or counts["unstated"] <= 1


@pytest.mark.long
def test_large_and_tiny_numbers_stay_feasible_and_mostly_optimal():
    counts = Counter(outcome(problem) for problem in map(magnitudes.case, range(190)) if problem.fleet)
    assert counts["optimal"] >= 20 and counts["worse"] <= 2


@pytest.mark.parametrize("seed", range(3))
def test_orienteering_without_arc_costs(seed):
    team = [Vehicle("team", 0, 6, {"length": 13}, count=2)]
    problem = plane(7, team, seed, cost=np.zeros(42), node_cost=-np.arange(7.0), required=np.zeros(7))
    assert outcome(problem) == "optimal"


def test_a_second_resource_on_arcs_must_follow_the_costs():
    fleet = [
        Vehicle("a", 0, 0, {"length": 21, "time": 32}, 3, 3),
        Vehicle("b", 0, 0, {"length": 16}, 1, 2, factor_cost=0.7),
    ]
    problem = plane(7, fleet)
    assert outcome(problem) == "optimal"
    assert outcome(replace(problem, cost=problem.cost + 1)) == "unstated"


@pytest.mark.parametrize("end", ["tail", "head"])
def test_loads_on_arcs_are_loads(end):
    problem = plane(7, [Vehicle("van", 0, 6, {"load": 14, "time": 40}, count=4)])
    on_arcs = Resource("load", problem.resource("load").node_use[getattr(problem, end)], np.zeros(7))
    problem = replace(problem, resources=(problem.resource("time"), on_arcs))
    assert len(translate(run_of(problem).lanes).limits.loads) == 1
    assert outcome(problem) == "optimal"


def test_a_dear_vehicle_is_used_if_it_must_be():
    fleet = [Vehicle("a", 0, 0, count=2), Vehicle("b", 0, 0, {}, 500, 3, factor_cost=3, min_count=2)]
    assert outcome(plane(6, fleet)) == "optimal"


def test_a_route_that_just_fits_is_kept():
    load = Resource("load", np.zeros(12), [0, 0.1, 0.2, 0.4])
    problem = plane(4, [Vehicle("van", 0, 0, {"load": 0.7})], resources=(load,))
    assert outcome(problem) == "optimal"


def test_a_window_of_no_width_between_whole_units():
    problem = plane(4, [Vehicle("van", 0, 0)])
    moment = np.array([-math.inf, 100 / 3, -math.inf, -math.inf])
    timed = replace(problem.resource("time"), earliest=moment, latest=np.abs(moment))
    assert outcome(replace(problem, resources=(timed,))) == "optimal"


def test_what_pyvrp_cannot_state():
    problem = vans()
    _, clock, load = problem.resources
    windows = [replace(item, latest=np.full(7, 9.0)) for item in (clock, load)]
    assert translate(run_of(problem).lanes) is not None
    assert translate(run_of(problem).lanes, memory=1000) is None
    for changes in (
        {"penalty": "time:quadratic:1"},
        {"vehicles": [Vehicle("van", 0, 0, {"load": Limit(5, 14)}, count=7)]},
        {"resources": [replace(load, node_use=load.node_use - 3)]},
        {"resources": windows},
        {"fleet": False, "vehicles": [Vehicle("van", 0, 0)]},
    ):
        assert translate(run_of(replace(problem, **changes)).lanes) is None, changes


def test_the_seed_settles_the_search():
    translation = translate(run_of(vans(40)).lanes)

    def found(seed):
        search = IteratedSearch(translation, seed)
        return [search.news() for _ in itertools.islice(iter(search.step, None), 30)]

    assert found(1) == found(1) != found(2)


@pytest.mark.parametrize("kind", ["pyvrp", "annealing"])
def test_a_search_goes_on_from_a_better_solution(kind):
    problem = random_problem("fleet-types", 2, 5)
    run, ranked = run_of(problem), sorted(solutions(problem))
    transit = np.flatnonzero(~problem.is_depot)
    search = IteratedSearch(translate(run.lanes), 0) if kind == "pyvrp" else Annealing(run.lanes, transit, 0)
    search.adopt(ranked[0][1])
    search.adopt(ranked[-1][1])
    assert search.solved
    assert not any(search.news() for _ in itertools.islice(iter(search.step, None), 20))
    assert search.idle >= 18


def test_slow_parallel_arcs_give_way_to_quick_ones():
    problem = plane(5, [Vehicle("van", 0, 0, {"time": 5})])
    twice = {key: np.tile(getattr(problem, key), 2) for key in ("tail", "head")}
    timed = Resource("time", np.repeat([9, 1], 20), np.zeros(5))
    problem = replace(problem, **twice, cost=np.append(problem.cost, 2 * problem.cost), resources=(timed,))
    portfolio = Portfolio(run_of(problem), lambda: math.inf)
    for _ in range(120):
        portfolio.step()
    assert portfolio.searcher.name == "pyvrp"
    assert check(problem, portfolio.searcher.news()).objective == pytest.approx(optimum(problem))


@either_way
@pytest.mark.parametrize(("penalty", "name"), [(None, "pyvrp"), ("time:quadratic:0.1", "annealing")])
def test_a_background_search_finds_the_optimum_and_leaves_nothing_behind(threads, penalty, name, capfd):
    problem, interval = vans(6, penalty=penalty), sys.getswitchinterval()
    run, best = run_of(problem, threads=threads), optimum(problem)
    with Background(run) as background:
        poll_until(run, lambda: float(run.exact) <= best + 1e-9)
        assert len(helpers()) == threads - 1
    assert not helpers() and not background.busy and run.clock.turn is None and sys.getswitchinterval() == interval
    assert (run.aids, run.stats, run.notes, capfd.readouterr().out) == (["heuristic"], {"heuristic": name}, [], "")
    routes = background.routes()
    assert all(exact_cost(problem, problem.routes[driver], arcs) is not None for driver, arcs in routes)
    assert {route.arcs for route in run.verdict.routes} <= {tuple(arcs) for _, arcs in routes}
    assert len({tuple(arcs) for _, arcs in routes}) == len(routes) and not background.routes()


def test_a_quick_run_does_not_import_pyvrp():
    script = """
import sys, time, numpy as np, pathform as pf
from pathform.solvers.common.run import Run, Settings
from pathform.solvers.heuristic.background import Background
for threads in (1, 2):
    run = Run(pf.Problem.from_matrix(np.ones((4, 4)), source="0", target="0", fleet=2), Settings(threads=threads))
    run.clock.elapsed = lambda: 0.04
    with Background(run):
        time.sleep(0.03)
        run.clock.poll()
    print("pyvrp" in sys.modules, run.aids)
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, timeout=100)
    assert done.stdout == "False []\n" * 2, done.stderr


def paced(monkeypatch, run, staleness=0.0):
    """Makes each step take a millisecond on a clock of the test's own. Returns the seconds of both sides."""
    seconds = Counter()

    def step(_):
        seconds["heuristic"] += 0.001
        return False

    monkeypatch.setattr(run.clock, "elapsed", seconds.total)
    monkeypatch.setattr(Portfolio, "step", step)
    monkeypatch.setattr(Portfolio, "staleness", staleness)
    return seconds


@pytest.mark.parametrize(
    ("share", "staleness", "insist", "expected"),
    [(0.3, 0, False, 0.3), (0.6, 0, False, 0.6), (0, 0, False, 0), (0.3, 1, False, 0.15), (0.3, 9, True, 0.8)],
)
def test_one_thread_is_shared(share, staleness, insist, expected, monkeypatch):
    run = run_of(vans())
    seconds = paced(monkeypatch, run, staleness)
    with Background(run) as background:
        background.share = share
        if insist:
            background.insist()
        for _ in range(1000):
            seconds["main"] += 0.003
            run.clock.poll()
    assert seconds["heuristic"] / seconds.total() == pytest.approx(expected, abs=0.01)


def test_turns_never_overlap_with_other_work(monkeypatch):
    run = run_of(vans())
    seconds = paced(monkeypatch, run)

    def task():
        seconds["main"] += 1
        run.clock.poll()
        time.sleep(0.05)

    with Background(run):
        run.clock.watch(task)
        assert not seconds["heuristic"] and not helpers()
        run.clock.poll()
        assert seconds["heuristic"] > 0


def test_turns_end_with_the_time_and_take_no_looks_at_the_clock(monkeypatch):
    run, looks = run_of(vans(), time_limit=1.02), itertools.count()
    seconds = paced(monkeypatch, run)
    monkeypatch.setattr(Clock, "seconds", property(lambda _: float(next(looks))))
    with Background(run):
        seconds["main"] += 1
        assert [run.clock.poll() for _ in range(3)] == [False, False, True]
    assert seconds["heuristic"] == pytest.approx(0.02, abs=0.0011)


def test_its_thread_does_nothing_after_the_time_limit(at_once):
    run = run_of(vans(), threads=2, time_limit=0)
    with Background(run) as background:
        time.sleep(0.03)
        assert not background.busy
    assert run.assignment is None and not run.aids


@either_way
def test_deferred_solutions_come_only_from_deliver(threads, at_once):
    run, callers = run_of(vans(), threads=threads), []
    with Background(run, lambda walks: callers.append(threading.get_ident()), deferred=True) as background:
        poll_until(run, background.routes)
    assert not callers
    background.deliver()
    background.deliver()
    assert callers == [threading.get_ident()]


def test_it_rests_once_it_has_stagnated_and_wakes_again(at_once, monkeypatch):
    monkeypatch.setattr(pacing, "_LEAST_REST", 1000.0)
    run = run_of(vans(), threads=2)
    with Background(run) as background:
        poll_until(run, lambda: run.assignment and not background.busy)
        search = background.portfolio.searcher
        idle = search.idle
        time.sleep(0.02)
        assert search.idle == idle >= search.patience
        background.insist()
        poll_until(run, lambda: search.idle > idle + search.patience)
        assert background.busy


@either_way
def test_it_takes_up_the_solution_of_the_exact_method(threads, at_once):
    problem, admitted = vans(6), []
    run = run_of(problem, threads=threads)
    run.offer(min(solutions(problem))[1])
    with Background(run, admitted.append) as background:
        poll_until(run, lambda: background.portfolio.staleness > 0.1)
    assert not admitted


@either_way
@pytest.mark.parametrize("error", [KeyboardInterrupt, Stopped, ValueError])
def test_any_way_out_ends_it(threads, error, at_once):
    run = run_of(vans(), threads=threads)
    with pytest.raises(error), Background(run):
        poll_until(run, lambda: run.assignment)
        raise error
    assert not helpers() and run.clock.turn is None


@either_way
def test_a_failure_becomes_a_note_and_annealing_takes_over(threads, at_once, monkeypatch):
    monkeypatch.setattr(IteratedSearch, "_meet", lambda *_: 1 / 0)
    run = run_of(vans(), threads=threads)
    with Background(run):
        poll_until(run, lambda: run.assignment)
    assert run.notes == ["the fleet heuristic failed: ZeroDivisionError: division by zero"]
    assert run.stats["heuristic"] == "annealing"


@either_way
def test_a_false_bound_reaches_the_main_thread(threads, at_once):
    run = run_of(vans(), threads=threads)
    run.raise_bound(1e6)
    with pytest.raises(NoProof, match="turned out to be false"), Background(run):
        poll_until(run, lambda: False)
    assert not helpers() and not run.notes


def knapsack(size=31):
    """30 loads of 1 on cheap arcs. Two large vans and two small ones, for 320, are the cheapest that hold them."""
    fleet = [
        Vehicle("small", 0, 0, {"load": 4}, 55, 8),
        Vehicle("large", 0, 0, {"load": 11}, 105, 2),
        Vehicle("huge", 0, 0, {"load": 16}, 200, 2),
    ]
    problem = plane(size, fleet)
    load = Resource("load", 0 * problem.cost, np.arange(size) > 0)
    return replace(problem, cost=problem.cost / 100, resources=(load,))


def test_proposed_mixes_cover_the_demand_and_the_cheapest_comes_first():
    model = PyvrpModel(translate(run_of(knapsack()).lanes))
    best, mixes = model.solution([(2, list(range(15))), (2, list(range(15, 30)))]), Mixes(model, 0)
    proposed = [mix for mix, _ in iter(lambda: mixes.propose(best, 1.0), None)]
    assert proposed[0].tolist() == [2, 2, 0] and len({tuple(mix) for mix in proposed}) > 2
    assert all(mix @ [4, 11, 16] >= 30 and mix @ [55, 105, 200] <= 400 and (mix <= [8, 2, 2]).all() for mix in proposed)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_leaves_a_dear_mix(seed, monkeypatch):
    monkeypatch.setattr(iterated, "_RETYPE", 0.0)
    run = run_of(knapsack())
    search = IteratedSearch(translation := translate(run.lanes), seed)
    search.adopt(translation.walks([(2, list(range(15))), (2, list(range(15, 30)))]))
    while not search.step():
        pass
    assert run.offer(search.news()).feasible and 320 < run.exact < 325


def test_a_better_solution_from_outside_ends_a_trial():
    search = IteratedSearch(translation := translate(run_of(knapsack()).lanes), 0)
    search.step()
    search._restrict(np.array([0, 0, 2]))
    steps = search._round(search._model.solution([(2, list(range(15))), (2, list(range(15, 30)))]), 5, 1.0)
    ends = [0, 4, 8, 19, 30]
    search.adopt(translation.walks([(at // 2, list(range(*ends[at : at + 2]))) for at in range(4)]))
    assert len(list(steps)) == 5 and search._mix.tolist() == [8, 2, 2] and search._current.num_routes() == 4
