"""The two ways a job fails, and the phrases that their messages share. A message is shown to the user as it is."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """A case, scenario, table or argument cannot be used. The command line exits with status 2."""


class ComputationError(RuntimeError):
    """The input was read, but gave no result that can be trusted. The command line exits with status 1."""


def first_line(problem: object) -> str:
    """Of a library's message."""
    return (str(problem).strip() or type(problem).__name__).splitlines()[0][:200]


@contextmanager
def reported_as(problem: str) -> Iterator[None]:
    """Around another library's reader, whose errors come in many classes."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{problem} ({first_line(error)})") from None


def nearest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a name that is not among `choices`."""
    word, choices = word[:100], [choice[:100] for choice in choices]
    close = difflib.get_close_matches(word, choices, n=1) or difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"the choices are {', '.join(choices[:30]) or 'none'}"


def choose(key: str, name: str, choices: Sequence[str]) -> None:
    if name not in choices:
        raise InputError(f"{key}: {name!r} is not known; {nearest(str(name), choices)}")
