"""Skills: a vehicle serves only the nodes whose skills it has."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..data import ProblemData
from ..errors import InputError
from ..graphs.lane_graph import LaneGraph
from ..itinerary import Itinerary
from ..numerics.arrays import Bools
from ..vehicle import Vehicle
from .pairs import needed_node
from .rule import Obstacle, Rule, Trait


class Skills(Rule):
    name, traits = "skills", Trait.IN_LANE

    def holds(self, problem: ProblemData) -> bool:
        return bool(problem.skills)

    def validate(self, problem: ProblemData) -> None:
        known = {skill for vehicle in problem.vehicles for skill in vehicle.skills}
        for node, skills in problem.skills.items():
            if not 0 <= node < problem.num_nodes:
                raise InputError(f"the skills name node number {node}, which does not exist")
            for skill in sorted(set(skills) - known)[:1]:
                raise InputError(f"node {problem.names[node]!r} needs the skill {skill!r}, which no vehicle has")

    def check(self, day: Itinerary) -> None:
        for node in dict.fromkeys(day.nodes):
            for skill in sorted(set(day.problem.skills.get(node, ())) - set(day.vehicle.skills)):
                day.faults.append(f"{day.problem.names[node]} needs the skill {skill}")

    def barred(self, problem: ProblemData, vehicle: Vehicle) -> Bools:
        lacks = np.zeros(problem.num_nodes, bool)
        lacks[[node for node, skills in problem.skills.items() if not set(skills) <= set(vehicle.skills)]] = True
        return lacks

    def obstacles(self, lane: LaneGraph) -> Iterator[Obstacle]:
        problem, vehicle = lane.problem, lane.vehicle

        def reason(node: int) -> str:
            return f"it lacks the skill {min(set(problem.skills[node]) - set(vehicle.skills))!r}"

        yield Obstacle(nodes := self.barred(problem, vehicle), reason)
        if nodes[depot := vehicle.start if nodes[vehicle.start] else vehicle.end]:
            yield Obstacle(nodes | True, lambda _: f"{reason(depot)} for its depot {problem.names[depot]}")

    def reasons(self, problem: ProblemData, needed: Bools) -> Iterator[str]:
        joined = [pair[:2] for pair in problem.pairs if pair.together]
        for nodes in (nodes for nodes in [*((node,) for node in problem.skills), *joined] if needed[nodes[0]]):
            skills = {skill for node in nodes for skill in problem.skills.get(node, ())}
            if not any(skills <= set(vehicle.skills) for vehicle in problem.vehicles):
                pair = "the pair of " + " and ".join(problem.names[node] for node in nodes)
                who = pair if nodes[1:] else needed_node(problem, nodes[0])
                yield f"{who} needs the skills {', '.join(map(repr, sorted(skills)))}, and no one vehicle has them all"

    def reserved(self, problem: ProblemData) -> Iterator[tuple[str, Bools, Callable[[Vehicle], bool]]]:
        for skill in sorted({skill for own in problem.skills.values() for skill in own}):
            nodes = np.isin(np.arange(problem.num_nodes), [v for v, own in problem.skills.items() if skill in own])
            yield f"with the skill {skill!r}", nodes, partial(lambda own, vehicle: own in vehicle.skills, skill)
