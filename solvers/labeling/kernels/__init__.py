"""The compiled loops of labeling, and the arrays that they work on."""
