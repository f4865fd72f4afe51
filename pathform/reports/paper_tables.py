"""Tables for a paper: instances by methods, and each pair of methods head to head."""

from collections.abc import Sequence
from itertools import combinations

from ..runs.rows import Row, stated
from .measures import Criterion, Score, scores
from .names import short_names
from .summary import by_method, by_problem, grouped
from .tables import TextTable, cell

_MOST_EXACT = 50
_KINDS = {"root_gap": "share", "root_bound": "bound", "objective": "mean"}


def instances_table(rows: Sequence[Row], measure: Criterion) -> TextTable:
    problems, names = by_problem(rows), short_names(rows)
    scored = scores(list(problems.values()), measure)
    methods = [method for method in by_method(rows) if any(method in own for own in scored)]
    solved = any(row["objective"] is not None for row in rows)
    header = ["instance", *["best value"] * (solved and measure.column in ("seconds", "root_bound"))]
    body, bold = list[list[str]](), set()
    for (key, own), found in zip(problems.items(), scored):
        runs, best = by_method(own), _best(found, measure)
        bold |= {(len(body), len(header) + at) for at, method in enumerate(methods) if method in best}
        texts = [_text(found[name], measure) if name in found else _absent(runs.get(name, ())) for name in methods]
        body.append([*[names[key], _best_value(own)][: len(header)], *texts])
    shares, timed = {score.share for found in scored for score in found.values()}, measure.column == "seconds"
    note = f"{measure.note} The best is in bold."
    note += " A time after > is of runs that all stopped." * (timed and 0 in shares)
    note += f" k/n means that only k of n runs {'finished' if timed else 'have a value'}." * bool(shares - {0, 1})
    header += methods
    numeric, title = [at > 0 for at in range(len(header))], f"{measure.title} by instance"
    return TextTable(header, body, numeric, frozenset(bold), name=table_name(measure), title=title, note=note)


def table_name(measure: Criterion, pairs: bool = False) -> str:
    return ("pairs-" if pairs else "instances-") + measure.column.replace("_", "-")


def _shown(value: float, measure: Criterion) -> str:
    if measure.column == "seconds":
        return f"{value:.{3 if value < 0.9995 else 2 if value < 9.995 else 1 if value < 99.95 else 0}f}"
    return cell(value, _KINDS[measure.column])


def _text(score: Score, measure: Criterion) -> str:
    if not score.done:
        return f">{score.value:.{2 if score.value < 9.995 else 0}f}" if measure.column == "seconds" else "-"
    return _shown(score.value, measure) + f" ({score.done}/{score.runs})" * (score.done < score.runs)


def _best(found: dict[str, Score], measure: Criterion) -> list[str]:
    """Of the methods that are done most often, those whose value reads as the best one does."""
    if len(found) < 2 or not any(score.done for score in found.values()):
        return []
    best = min(found.values(), key=lambda score: (-score.share, measure.sign * score.value))
    shown = (best.share, _shown(best.value, measure))
    return [method for method, score in found.items() if (score.share, _shown(score.value, measure)) == shown]


def _absent(rows: Sequence[Row]) -> str:
    statuses = {row["status"] for row in rows}
    return "error" if "error" in statuses else "n/a" if statuses == {"unsupported"} else "-"


def _best_value(rows: Sequence[Row]) -> str:
    values = [row["objective"] for row in rows if row["objective"] is not None]
    if not values:
        return "infeasible" if any(row["status"] == "infeasible" for row in rows) else "-"
    return cell(min(values), "mean")


def pairs_table(rows: Sequence[Row], measure: Criterion) -> TextTable | None:
    """The seeds of a problem are no independent samples, so they count singly only if there is one problem."""
    groups, unit = list(by_problem(rows).values()), "problem, with its seeds folded"
    if len(groups) == 1:
        by_seed = grouped(rows, lambda row: stated(row, "seed") or "0")
        groups, unit = list(by_seed.values()), "seed of the one problem"
    scored, pairs = scores(groups, measure), {}
    for first, second in combinations(by_method(rows), 2):
        if leads := [measure.lead(own[first], own[second]) for own in scored if first in own and second in own]:
            pairs[first, second] = leads
    if len(groups) < 2 or not pairs:
        return None
    chances = [signed_rank_p(leads) for leads in pairs.values()]
    body = [
        [*pair, str(sum(lead > 0 for lead in leads)), str(leads.count(0)), str(sum(lead < 0 for lead in leads))]
        + [_p(chance), *[_p(adjusted)] * (len(pairs) > 1)]
        for (pair, leads), chance, adjusted in zip(pairs.items(), chances, holm(chances))
    ]
    header = ["method", "against", "wins", "ties", "losses", "p", *["Holm p"] * (len(pairs) > 1)]
    notes = [f"One count for each {unit}.", measure.tie_note, "p is that of Wilcoxon's two-sided signed-rank test."]
    notes += [f"Holm p allows for the {len(pairs)} tests."] * (len(pairs) > 1)
    numeric, note = [at > 1 for at in range(len(header))], " ".join(filter(None, notes))
    title = f"{measure.title}, pair by pair"
    return TextTable(header, body, numeric, keys=2, name=table_name(measure, True), title=title, note=note)


def signed_rank_p(leads: Sequence[float]) -> float:
    """Ties are left out. Where leads are equally large, scipy's own choice is to try every sign, which is slow."""
    from scipy.stats import wilcoxon

    decided = [lead for lead in leads if lead]
    method = "exact" if len(decided) <= _MOST_EXACT else "auto"
    return float(wilcoxon(decided, method=method).pvalue) if len(decided) > 1 else 1.0


def holm(chances: Sequence[float]) -> list[float]:
    adjusted, highest = list(chances), 0.0
    for rank, at in enumerate(sorted(range(len(chances)), key=chances.__getitem__)):
        highest = adjusted[at] = max(highest, min(1.0, (len(chances) - rank) * chances[at]))
    return adjusted


def _p(chance: float) -> str:
    return f"{chance:.3f}" if chance >= 0.001 else "<0.001"
