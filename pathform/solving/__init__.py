"""`solve`, `best` and `front`: the table of methods, `auto`, their options, and the way from a name to a method."""
