"""Lin and Kernighan's moves on neighbour lists, for one long route."""
