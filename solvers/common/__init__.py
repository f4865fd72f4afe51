"""What all methods share: the run that holds a solve's state, its clock and settings, and penalties."""
