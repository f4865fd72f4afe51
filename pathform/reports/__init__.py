"""Results for people: text, Markdown and LaTeX tables, plots, and the HTML report."""

from .writing import report

__all__ = ["report"]
