"""The verbs that look into a formulation: `show`, `relax` and `export`."""
