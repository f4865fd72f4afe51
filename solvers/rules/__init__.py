"""Each rule's step along an arc, which labels and local search share. `step` joins them."""
