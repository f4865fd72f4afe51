"""Bounds on a fleet that need no model."""
