"""Other people's solvers: HiGHS and those that PuLP drives, and the rounds in which a MIP is solved again."""
