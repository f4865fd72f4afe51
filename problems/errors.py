"""What Pathform raises or warns when input is wrong."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

_MOST_CANDIDATES = 20_000  # keeps a suggestion quick on a large graph
_RECORDS: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("recorded_warnings", default=())


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause, as far as they exist."""


class InputWarning(UserWarning):
    """Input that can be read, but may not mean what its author thinks."""


class Unsupported(Exception):
    """A method cannot take a problem. The message names the feature in the way."""


def warn(message: str) -> None:
    for messages, strict in reversed(_RECORDS.get()):
        if message not in messages:
            messages.append(message)
        if strict:
            return
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def recorded_warnings(strict: bool = False) -> Iterator[list[str]]:
    """Gives the list of the input warnings that are issued inside, each once.

    With `strict` they are not issued: the block ends in one InputError that holds them all.
    """
    messages: list[str] = []
    token = _RECORDS.set((*_RECORDS.get(), (messages, strict)))
    try:
        yield messages
    finally:
        _RECORDS.reset(token)
    if strict and messages:
        raise InputError("\n".join(messages) + " (refused by --strict)")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `name`, if any is close."""
    folded = {candidate.casefold(): candidate for candidate in islice(known, _MOST_CANDIDATES)}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or else the first few."""
    names = list(islice(known, _MOST_CANDIDATES))
    match = nearest(name, names)
    if match is not None:
        return f"; did you mean {match!r}?"
    if not names:
        return "; there are none"
    return "; known: " + ", ".join(names[:12]) + (", …" if len(names) > 12 else "")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any InputError that does not name it yet."""
    try:
        yield
    except InputError as error:
        raise error if str(error).startswith(place) else InputError(f"{place}: {error}") from None
