"""Generated working days: their tables, why one is impossible, and when its routes start."""

import numpy as np

import pathform as pf
from pathform.output.generating import write_generated
from pathform.problems.generators import generate


def test_a_generated_day_reads_back_as_it_was_made_with_no_warning(tmp_path):
    for seed, size in [(0, 10), (1, 10), (2, 61)]:
        write_generated("day", seed, size, tmp_path)
        made = generate("day", seed, size)
        read = pf.read(tmp_path / "arcs.csv", nodes=tmp_path / "nodes.csv", vehicles=tmp_path / "vehicles.csv")
        assert not read.presentation.warnings and read.presentation.times == made.presentation.times
        assert (read.names, read.vehicles, read.skills) == (made.names, made.vehicles, made.skills)
        for one, other in zip(read.resources, made.resources, strict=True):
            for key in ("arc_use", "node_use", "earliest", "latest", "drop"):
                assert np.array_equal(getattr(one, key), getattr(other, key))
