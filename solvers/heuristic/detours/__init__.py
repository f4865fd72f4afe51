"""The search where nodes repeat: it orders the other nodes, and labels choose the ways between them."""
