"""File formats. Each parser turns text into a `Draft`; `assemble` applies the user's options to it."""
