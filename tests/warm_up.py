"""Compiles the kernels before the tests, each of two workers its half. Left to the tests, both would compile most."""

from pathform.solving.samples import SAMPLES

HALVES = {
    "gw0": ["annealing", "cuts", "rules in models", "long routes", "joins"],
    "gw1": ["routes", "large graphs", "tours", "rules in labels", "detours"],
}


def compile_half(worker):
    for stage in HALVES.get(worker, ()):
        SAMPLES[stage]()
