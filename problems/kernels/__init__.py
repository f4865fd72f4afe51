"""Compiled inner loops, their cache, and the machine that they run on."""
