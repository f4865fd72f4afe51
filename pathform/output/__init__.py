"""Solutions, plans and problems as files."""
