"""The one column generation: a master over paths of a model's links, which the tree takes as its relaxation."""
