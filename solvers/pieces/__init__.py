"""Partial-path branch, cut and price (Jepsen and Petersen)."""
