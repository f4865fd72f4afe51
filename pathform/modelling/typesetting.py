"""The notation of docstrings as LaTeX that needs only amsmath. What stands between dollar signs is LaTeX already."""

import re
import unicodedata

from anyascii import anyascii

_SIGNS = r"""
    Σ\sum ∑\sum Π\prod ≤\le ≥\ge ≠\ne ∈\in ∉\notin ⊆\subseteq ⊂\subset ∪\cup ∩\cap ∀\forall ∞\infty ∅\emptyset Δ\Delta
    ·\cdot *\cdot ×\times −- …\dots ⌈\lceil ⌉\rceil ⌊\lfloor ⌋\rfloor →\to \\setminus ~\sim ^\wedge
"""  # each followed by its command
_SYMBOLS = {sign[0]: sign[1:] for sign in _SIGNS.split()} | {"<=": r"\le", ">=": r"\ge", "==": "=", "..": r"\,..\,"}
_SYMBOLS |= {mark: f"\\{mark}" for mark in "&%$#_{}"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau upsilon phi chi"
_SYMBOLS |= {chr(ord("α") + at): f"\\{name}" for at, name in enumerate(f"{_GREEK} psi omega".split()) if name != "-"}
ESCAPES = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
ESCAPES |= {"\\": r"\textbackslash{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_TOKEN = re.compile(
    r"\$(?P<raw>[^$]+)\$"
    r"|Σ over (?P<range>[^Σ]+?) of "
    r"|(?P<low>[₀-₎ₐ-ₜᵢⱼ]+)|(?P<high>[²³¹⁰-ⁿ]+)"
    r"|(?<=[A-Za-z])_(?P<index>[A-Za-z0-9]{1,2}\b|\{[A-Za-z0-9, +-]+\})"
    r"|(?P<words> ?(?<![A-Za-z])[A-Za-z]{2}[\w']*(?: (?:a )?[A-Za-z]{2}[\w']*)* ?)"
    r"|<=|>=|==|\.\.|.",
)
_VARIABLE = re.compile(r"(?<=arc )a\b|(?<=link )a\b|[A-Za-z]\([\w, +]+\)|(?<![\w'])[b-zB-Z](?![\w'-])|[^\x00-\x7f]")


def text(words: str) -> str:
    return "".join(ESCAPES.get(mark, mark) for mark in anyascii(words))


def code(words: str) -> str:
    """In typewriter letters, with the marks of mathematics as such. A line may break after `_`."""
    pieces = re.split(r"([≤≥·−…∞])", words)
    typed = (f"${_SYMBOLS[one]}$" if at % 2 else text(one) for at, one in enumerate(pieces))
    return "\\texttt{" + "".join(typed).replace(r"\_", r"\_\allowbreak{}") + "}"


def formula(notation: str) -> str:
    return f"${_math(notation)}$"


def phrase(words: str) -> str:
    """Prose in which single letters and symbols are mathematics."""
    pieces = re.split(rf"(\$[^$]+\$|{_VARIABLE.pattern})", words)
    is_math = [at % 2 and (one.isascii() or one in _SYMBOLS) for at, one in enumerate(pieces)]
    return "".join(formula(one) + "{}" if math else text(one) for one, math in zip(pieces, is_math))


def _math(notation: str) -> str:
    return "".join(map(_token, _TOKEN.finditer(notation))) or "{}"


def _token(match: re.Match[str]) -> str:
    kind, piece = match.lastgroup, match.group(match.lastgroup or 0)
    if kind == "range":
        return f"\\sum_{{{_math(piece)}}} "
    if kind in ("low", "high", "index"):
        plain = unicodedata.normalize("NFKC", piece).strip("{}")
        return f"{{}}{'^' if kind == 'high' else '_'}{{{_math(plain)}}}"
    if kind == "words":
        return f"\\text{{{text(piece)}}}"
    if piece in _SYMBOLS:
        return f"{_SYMBOLS[piece]} "
    return piece if kind == "raw" or piece.isascii() else f"\\text{{{text(piece)}}}"
