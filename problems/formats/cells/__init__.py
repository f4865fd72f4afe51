"""The one reader of tables: from a file or a frame to cells, and what a cell says."""
