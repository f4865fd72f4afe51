"""Results for people: text, Markdown and LaTeX tables, plots, and the HTML report."""
