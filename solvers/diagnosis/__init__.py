"""Why a problem is infeasible."""
