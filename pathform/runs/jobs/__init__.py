"""Jobs, and how a jobs table or a sweep states them."""
