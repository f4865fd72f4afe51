"""The parts from which formulations are put together."""
