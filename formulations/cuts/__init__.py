"""Cut families, one to a file. Those on sets of nodes share the support graph of `flow`."""
