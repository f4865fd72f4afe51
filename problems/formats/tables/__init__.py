"""What the tables of arcs, nodes, vehicles and pairs mean."""
