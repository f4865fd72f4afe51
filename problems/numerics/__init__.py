"""Numbers as doubles hold them: arrays, common divisors, tolerances and scaling."""
