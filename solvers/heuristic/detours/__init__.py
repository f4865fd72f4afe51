"""The search for problems with nodes that repeat: it orders the other nodes, and labels choose the ways between them."""
