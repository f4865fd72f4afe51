"""The rules beyond limits and windows, one to a file. `rule` says what a rule can declare."""

from . import capacity, drive, factor, lateness, max_stops, pairs, repeat, shift, skills, span, windows
from .rule import Rule

RULES: list[Rule] = [
    repeat.Repeats(),
    skills.Skills(),
    shift.Shifts(),
    factor.Factors(),
    capacity.Capacity(),
    span.Span(),
    max_stops.MaxStops(),
    drive.Drive(),
    pairs.Pairs(),
    capacity.RisingAndFalling(),
    span.WaitingSpan(),
    windows.WindowChoice(),
    lateness.SoftDeadlines(),
    span.LateSpan(),
]
"""The checker asks them in this order, so one that moves a schedule comes before those that price it."""
VEHICLE_COLUMNS = {column.field: column for rule in RULES for column in rule.columns}
