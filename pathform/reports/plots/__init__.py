"""The figures: routes, timelines, and charts that compare methods."""
