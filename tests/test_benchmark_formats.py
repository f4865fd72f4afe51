import gzip
import warnings

import numpy as np
import pytest
import vrplib
from conftest import EXAMPLES, INSTANCES, needs_instances, public
from test_tables import ARCS, JOBS, NODES, RESULTS, VEHICLES, contents, text, workbook

import pathform as pf
from pathform.problems import InputError, InputWarning, Limit
from pathform.runs.jobs.table import read_jobs
from pathform.runs.results_file import read_rows

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
HEAD = "NAME : x\nTYPE : {}\nDIMENSION : 3\n"
POINTS = "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n"
DEMANDS = "CAPACITY : 9\nDEMAND_SECTION\n1 0\n2 4\n3 16\n"
SAMPLES = {
    "tsp": HEAD.format("TSP") + POINTS + "EOF\n",
    "cvrp": (EXAMPLES / "town.vrp").read_text(),
    "op": HEAD.format("OP")
    + "COST_LIMIT : 10\n"
    + POINTS
    + "NODE_SCORE_SECTION\n1 1\n2 2\n3 14\nDEPOT_SECTION\n1\n-1\nEOF\n",
    "sppcc": HEAD.format("SPPCC")
    + "EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
    + "0 1 2\n1 0 3\n2 3 0\nNODE_WEIGHT_SECTION\n5 -9 -9\n"
    + DEMANDS
    + "EOF\n",
    "profit": HEAD.format("CVRP")
    + "VEHICLES : 2\n"
    + POINTS
    + "PROFIT_SECTION\n1 1.5\n2 20\n3 30\n"
    + DEMANDS
    + "DEPOT_SECTION\n1\n-1\n",
    "profit-last": HEAD.format("CVRP") + POINTS + DEMANDS + "DEPOT_SECTION\n1\n-1\nPROFIT_SECTION\n1 1.5\n2 20\n3 30\n",
    "rcsp": "3 3 1\n0\n5\n0\n1\n0\n1 2 1 2\n2 3 1 2\n1 3 9 11\n",
    "solomon": (EXAMPLES / "windows.txt").read_text(),
    "pathwyse": "NAME : x\nSIZE : 3\nDIRECTED : 0\nDESTINATION : 2\nRESOURCES : 2\nRES_TYPE\n0 CAP\n1 TW\nEND\n"
    "RES_BOUND\n0 0 5\nEND\nRES_NODE_BOUND\n1 1 4 6\nEND\nEDGE_COST\n0 1 1\n2 1 1\n0 2 9\nEND\n"
    "EDGE_CONSUMPTION\n1 0 1 2\n1 1 2 3\nEND\nNODE_COST\n0 -1\nEND\nNODE_CONSUMPTION\n0 1 5\nEND\n",
    "vrptw": HEAD.format("VRPTW")
    + POINTS
    + DEMANDS.replace("9", "20")
    + "TIME_WINDOW_SECTION\n1 0 99\n2 0 5\n3 0 11\nSERVICE_TIME_SECTION\n1 0\n2 2\n3 12\nEOF\n",
    "mixed": "2\n0 0 0 0\n1 3 4 4\n2 6 8 16\n3\n5 1 1.0 0 2\n99 0 0.1 0 0\n20 7 1.5 0 12\n",
    "brandao": "2\n1 0 0\n2 3 4\n3 6 8\n1 0\n2 4\n3 16\n2\n5 1 1.0 1 2\n20 7 1.5 0 12\n",
    "cordeau": "2 1 2 2\n12 30\n0 20\n1 3 4 3 4 1 2 1 2\n2 6 8 0 16 1 2 1 2\n3 0 0 0 0 0 0\n4 9 12 0 0 0 0\n",
    "chao": "n 5\nm 2\ntmax 10.0\n0 0 0\n3 4 7\n3 -4 5\n3 9 50\n6 0 0\n",
    "li-lim": "2 10 1\n0 0 0 0 0 99 0 0 0\n1 3 4 -7 0 99 2 2 0\n2 6 8 7 0 99 2 0 1\n",
    "sop": HEAD.format("SOP").replace("3", "5")
    + "EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n5\n"
    + "0 1 2 9 1000000\n-1 0 -1 -1 7\n-1 3 0 -1 1\n-1 1 5 0 1\n-1 -1 -1 -1 0\nEOF\n",
    "sites": HEAD.format("HFVRP")
    + "VEHICLES : 4\nVEHICLES_MAX_DURATION : 30\n"
    + POINTS
    + "DEMAND_SECTION\n1 0\n2 4\n3 16\nCAPACITY_SECTION\n1 20\n2 20\n3 20\n4 16\n"
    + "VEHICLES_FIXED_COST_SECTION\n1 1\n2 1\n3 1\n4 7\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 1\n3 1\n4 2\n"
    + "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 2\n3 2\n4 2 3\nEOF\n",
    "depots": HEAD.format("MDVRP")
    + "VEHICLES : 2\n"
    + POINTS
    + "CAPACITY : 9\nDEMAND_SECTION\n1 0\n2 4\n3 0\nVEHICLES_DEPOT_SECTION\n1 3\n2 1\nDEPOT_SECTION\n1\n3\nEOF\n",
    "backhauls": HEAD.format("VRPB")
    + POINTS
    + "CAPACITY : 9\nDEMAND_SECTION\n1 0\n2 0\n3 8\nBACKHAUL_SECTION\n1 0\n2 7\n3 0\nDEPOT_SECTION\n1\nEOF\n",
    "prizes": HEAD.format("PCVRPTW")
    + POINTS
    + DEMANDS.replace("9", "20")
    + "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\nPRIZE_SECTION\n1 0\n2 12\n3 4\nEOF\n",
    "dimacs": "c a graph\np sp 3 3\na 1 2 4\na 2 3 5\nc more\na 1 3 20\n",
}
OPTIMA = {"tsp": 20, "op": -3, "sppcc": -2, "profit": -11.5, "rcsp": 2, "pathwyse": 1, "dimacs": 9}
OPTIMA |= {"vrptw": 30, "mixed": 37, "brandao": 48, "cordeau": 20, "chao": -12}
OPTIMA |= {"li-lim": 20, "sop": 24, "sites": 58, "depots": 10, "backhauls": 20, "prizes": -2}


def read(write, name, content):
    return pf.read(write("instance", content), **({"source": 1, "target": 3} if name == "dimacs" else {}))


@pytest.mark.parametrize("name", OPTIMA)
def test_each_format_is_told_by_content_and_means_what_it_should(name, write):
    assert pf.solve(read(write, name, SAMPLES[name])).objective == OPTIMA[name]


@pytest.mark.parametrize("name", SAMPLES)
def test_encodings_spacing_and_case(name, write):
    sample = SAMPLES[name]
    forms = [
        sample.encode("utf-16"),
        sample.encode("utf-8-sig"),
        gzip.compress(sample.encode()),
        sample.lower(),
        sample.upper(),
    ]
    forms += [
        sample.replace("\n", "\r\n"),
        "\n " + sample.replace("\n", "  \n\n "),
        sample.replace(" ", "\t"),
        sample.replace(" : ", ":"),
    ]
    for form in forms:
        assert contents(read(write, name, form)) == contents(read(write, name, sample))


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.long
def test_a_truncated_file_is_never_a_smaller_problem_in_silence(name, write):
    sample, refused = SAMPLES[name], 0
    whole = contents(read(write, name, sample))
    for end in range(0, len(sample), 1 + len(sample) // 400):
        try:
            assert contents(read(write, name, sample[:end])) == whole, sample[:end]
        except (InputError, InputWarning):
            refused += 1
    assert refused > 0.7 * min(len(sample), 200)


def test_a_solomon_file_cut_inside_its_last_number_is_refused(write):
    with pytest.raises(InputError, match="line 35: the file ends in the service time 1, where all others are 10"):
        read(write, "solomon", SAMPLES["solomon"].rstrip()[:-1])


@pytest.mark.parametrize(
    "layout",
    [
        "FULL_MATRIX",
        *(
            f"{side}_{diagonal}{way}"
            for side in ("UPPER", "LOWER")
            for diagonal in ("", "DIAG_")
            for way in ("ROW", "COL")
        ),
    ],
)
def test_every_matrix_layout(layout, write):
    cells = [(j, i) if layout.endswith("COL") else (i, j) for i in range(4) for j in range(4)]
    kept = [
        (i, j)
        for i, j in cells
        if layout[0] == "F" or (i == j and "DIAG" in layout) or (i < j if layout[0] == "U" else i > j)
    ]
    numbers = " ".join(str(MATRIX[cell]) for cell in kept)
    problem = pf.read(
        write(
            "x",
            f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
            f"EDGE_WEIGHT_SECTION\n{numbers}\nEOF",
        )
    )
    assert (problem.cost == MATRIX[problem.tail, problem.head]).all()


@pytest.mark.parametrize(
    ("metric", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("CEIL_2D", "3 4.1", 6),
        ("EXACT_2D", "1.5 2", 2.5),
        ("MAN_2D", "3 4.4", 7),
        ("MAX_2D", "3 4.6", 5),
        ("ATT", "30 40", 16),
        ("GEO", "0 1.30", 167),
        ("EUC_3D", "2 3 6", 7),
    ],
)
def test_every_metric(metric, point, distance, write):
    origin = " ".join("0" for _ in point.split())
    content = f"TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n1 {origin}\n2 {point}\nEOF"
    assert pf.read(write("x", content)).cost.tolist() == [distance] * 2


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("tsp", "EOF", "EDGE_DATA_SECTION\n1 2\n-1\nEOF", "line 9: EDGE_DATA_SECTION is not supported"),
        ("tsp", "TSP", "HCP", "line 2: TYPE HCP is not supported"),
        ("li-lim", "2 2 0\n", "2 3 0\n", "line 3: node 1 has the pickup 3, which is missing"),
        ("li-lim", "2 0 1\n", "2 1 0\n", "line 3: node 1 has the pickup 2, which does not name it in turn"),
        ("li-lim", "2 2 0\n", "2 0 0\n", "line 3: node 1 must name either its pickup or its delivery"),
        ("sop", "-1 1 5 0 1", "-1 -1 5 0 1", "line 1?[0-9]: the precedences form a circle: . before"),
        ("sop", "0 1 2 9", "0 -1 2 9", "line 8: node 2 cannot come before node 1"),
        ("sites", "4 2 3\n", "4 2\n", "line 30: no vehicle of VEHICLES_ALLOWED_CLIENTS_SECTION may serve node 3"),
        ("sites", "4 2 3\n", "4 2 9\n", "line 34: node 9 in VEHICLES_ALLOWED_CLIENTS_SECTION is outside 1..3"),
        ("sites", "4 2 3\n", "3 2 3\n", "line 34: VEHICLES_ALLOWED_CLIENTS_SECTION has vehicle 3 twice"),
        ("sites", "VEHICLES : 4", "VEHICLES : 4000000000", "has lines for 4 of the 4,000,000,000 vehicles"),
        ("depots", "1 3\n2 1", "1 3\n2 2", "line 17: node 2 is not in the DEPOT_SECTION"),
        ("depots", "VEHICLES_DEPOT_SECTION\n1 3\n2 1\n", "", "a VEHICLES_DEPOT_SECTION must give each vehicle's"),
        ("backhauls", "2 7\n3 0", "2 7\n3 1", "line 17: node 3 has both a demand and a backhaul"),
        ("tsp", "EUC_2D", "XRAY1", "XRAY1 is not supported"),
        ("tsp", "2 3 4", "2 3 four", "line 7: 'four' in NODE_COORD_SECTION is not a number"),
        ("tsp", "3 6 8", "2 6 8", "line 8: NODE_COORD_SECTION has node 2 twice"),
        ("tsp", "DIMENSION : 3", "DIMENSION : 1000000000", "line 3: 1,000,000,000 nodes are more than"),
        ("tsp", "DIMENSION : 3", "DIMENSION : 7000", "no line for node 4 of 7000"),
        ("cvrp", "DEPOT_SECTION\n1", "DEPOT_SECTION\n1\n2", "2 depots is not supported"),
        ("cvrp", "EOF", "TIME_WINDOW_SECTION\n1 0 9\n", "TIME_WINDOW_SECTION is not supported"),
        ("vrptw", "2 0 5", "2 6 5", "line 16: the window opens at 6, after it closes at 5"),
        ("vrptw", "CAPACITY", "SERVICE_TIME : 1\nCAPACITY", "line 19: SERVICE_TIME_SECTION contradicts SERVICE_TIME"),
        ("vrptw", "3 12", "3 -12", "line 21: a service time must be a number of 0 or more, not -12"),
        ("vrptw", "CAPACITY", "DISTANCE : 9\nCAPACITY", "DISTANCE is not supported in a file of TYPE VRPTW"),
        ("mixed", "2 6 8 16\n", "", "line 4: a line of the nodes needs 4 numbers, not 1"),
        ("mixed", "2 6 8", "7 6 8", "line 4: node 7 follows node 1"),
        ("mixed", "\n3\n", "\n2\n", "line 8: '20 7 1.5 0 12' follows the last of the vehicle types"),
        ("mixed", "\n3\n", "\n4\n", "line 8: the file ends after 3 of the 4 lines of the vehicle types"),
        ("mixed", "1.0 0 2", "1.0 3 2", "line 6: at least 3 vehicles are asked of at most 2"),
        ("mixed", "0 12", "0 1.5", "line 8: the most vehicles must be a whole number"),
        ("mixed", "1.5", "-1.5", "line 8: a cost per distance must be a number of 0 or more"),
        ("brandao", "1 0\n", "0 0\n", "line 5: node 0 stands where node 1 is due"),
        ("cordeau", "2 1 2 2", "1 1 2 2", r"line 1: Cordeau's type 1 \(PVRP\) has visits on several days"),
        ("cordeau", "2 1 2 2", "7 1 2 2", r"type 7 \(SDVRPTW\) ties customers"),
        ("cordeau", "2 1 2 2", "8 1 2 2 1", r"type 8 \(MDPVRP\)"),
        ("cordeau", "2 1 2 2", "12 1 2 2", "type 12 is unknown"),
        ("cordeau", "2 1 2 2", "2 0 2 2", "line 1: the numbers of vehicles, customers and depots must"),
        ("cordeau", "16 1 2 1 2", "16 1 1 2", "line 5: customer 2 is tied to some of the depots"),
        ("cordeau", "16 1 2 1 2", "16 2 2 1 2", "line 5: customer 2 has 2 visits"),
        ("cordeau", "16 1 2 1 2", "16 1 2 1 2 0 99", "line 5: this line of the nodes needs 9 numbers, not 11"),
        ("chao", "m 2\n", "", "line 2: a line `m NUMBER` is due here"),
        ("chao", "m 2", "m 0", "line 2: m needs a whole number of 1 or more"),
        ("chao", "n 5", "n 1000000000", "line 8: the file ends after 5 of the 1,000,000,000 lines"),
        ("chao", "3 9 50", "3 9 x", "line 7: 'x' in the nodes is not a number"),
        ("rcsp", "3 3 1", "3 3000000000 1", "line 1: 3,000,000,000 arcs are more than"),
        ("rcsp", "2 3 1 2", "2 4 1 2", "line 8: node 4 in the file is outside 1..3"),
        ("pathwyse", "1 TW", "1 FUEL", "'FUEL' is not supported"),
        ("pathwyse", "SIZE : 3", "SIZE : 1000000000", "more than"),
        ("dimacs", "sp 3 3", "sp 1000000000 3", "more than"),
    ],
)
def test_what_would_change_the_answer_is_refused_by_name(name, old, new, message, write):
    with pytest.raises(InputError, match=message):
        read(write, name, SAMPLES[name].replace(old, new))


def test_fleet_size_and_route_length(write):
    sample = SAMPLES["cvrp"]
    assert len(pf.read(write("x", sample)).routes) == 15
    assert len(pf.read(write("x", "VEHICLES : 5\n" + sample)).routes) == 5
    assert len(pf.read(write("x", "VEHICLES : 5\n" + sample), fleet=6).routes) == 6
    problem = pf.read(write("x", "DISTANCE : 150\nSERVICE_TIME : 10\n" + sample), limits={"load": 70})
    assert dict(problem.vehicles[0].limits) == {"load": Limit(upper=70), "length": Limit(upper=150)}


def test_dimacs_resources(write, cli):
    cost, time = write("cost.gr", SAMPLES["dimacs"]), write("time.gr", "p sp 3 3\na 1 2 6\na 2 3 6\na 1 3 1\n")
    assert (
        "objective  20"
        in cli("solve", cost, "--use", f"time={time}", "--limit", "time=11", "--source", 1, "--target", 3).out
    )
    with pytest.raises(InputError, match="other.gr, line 3: arc 2 joins other nodes"):
        pf.read(cost, uses={"time": write("other.gr", "p sp 3 3\na 1 2 6\na 3 2 6\na 1 3 1\n")}, source=1, target=3)


def mutations(data, random, count):
    pieces = [
        b"-1",
        b"nan",
        b"1e999",
        b"0",
        b'"',
        b",",
        b";",
        b"\n",
        b" ",
        b"\x00",
        b"\xff",
        b"99999999999",
        b"x",
        b":",
        b"1.5",
        b"EOF",
        b"END",
    ]
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(random.integers(1, 4)):
            at = random.integers(len(changed) + 1)
            changed[at : at + random.choice([0, 1, 1, 2, 12])] = pieces[random.integers(len(pieces))] * int(
                random.random() < 0.8
            )
        yield bytes(changed)


SOLUTION = (
    '{"objective": 2, "routes": [{"vehicle": "vehicle", "nodes": ["1", "2", "3"], "arcs": [0, 1]}], "options": {}}'
)
READERS = {
    **{
        name: (sample, lambda path, write, name=name: read(write, name, path.read_bytes()))
        for name, sample in SAMPLES.items()
    },
    "arcs": (text(ARCS), lambda path, write: pf.read(path, source="007", target="7")),
    "gzip": (gzip.compress(text(ARCS).encode()), lambda path, write: pf.read(path, source="007", target="7")),
    "xlsx": (workbook(ARCS), lambda path, write: pf.read(path, source="007", target="7")),
    "matrix": (",a,b,c\na,0,1.5,\nb,2,0,3\nc,inf,4,0\n", lambda path, write: pf.read(path, source="a", target="a")),
    "nodes": (text(NODES), lambda path, write: pf.read(write("a", text(ARCS)), nodes=path, source="007", target="7")),
    "vehicles": (text(VEHICLES), lambda path, write: pf.read(write("a", text(ARCS)), vehicles=path)),
    "jobs": (text(JOBS), lambda path, write: (write("plain.csv", text(ARCS)), read_jobs(path, [], {}, {}))),
    "results": (text(RESULTS), lambda path, write: list(read_rows(path))),
    "json": (SOLUTION, lambda path, write: pf.check(read(write, "rcsp", SAMPLES["rcsp"]), path)),
    "sol": ("Route #1: 1\nCost 2\n", lambda path, write: pf.check(read(write, "rcsp", SAMPLES["rcsp"]), path)),
}


@pytest.mark.parametrize("name", READERS)
def test_a_mutated_file_gives_a_problem_or_a_clear_error(name, write, tmp_path):
    (sample, reader), refused = READERS[name], 0
    for data in mutations(
        sample if isinstance(sample, bytes) else sample.encode(),
        np.random.default_rng(0),
        60 if name == "xlsx" else 250,
    ):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                reader(write("mutated", data), write)
        except InputError as error:
            assert str(tmp_path) in str(error), data
            refused += 1
    assert refused


@needs_instances
def test_all_public_instances_load():
    assert len(list(public(""))) == 124


@needs_instances
def test_cvrplib_files_agree_with_vrplib_and_with_their_published_solutions():
    paths = sorted((INSTANCES / "cvrplib").glob("*.sol"))
    assert paths
    for path in paths:
        problem, theirs = pf.read(path.with_suffix(".vrp")), vrplib.read_instance(path.with_suffix(".vrp"))
        assert (problem.cost == np.floor(theirs["edge_weight"] + 0.5)[problem.tail, problem.head]).all()
        assert (problem.resources[0].node_use == theirs["demand"]).all()
        verdict = pf.check(problem, path)
        assert verdict.feasible and verdict.objective == vrplib.read_solution(path)["cost"]
