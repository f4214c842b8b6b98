"""The failures that users are meant to read. Each message is one line that names the cause."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A bad argument, parameter, file or message."""


class BackendError(RuntimeError):
    """A backend that is missing, or whose device failed."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts a file's name, or a key, before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        name = str(place) if str(place).isprintable() else repr(str(place))
        raise InputError(f"{name}: {error}" if name else str(error)) from None


@contextmanager
def needing(purpose: str, ros: bool = False) -> Iterator[None]:
    """Round the import of ROS, or of a library that pip installs but colcon does not."""
    try:
        yield
    except ImportError as error:
        library = f"a Python library: pip install {str(error.name).partition('.')[0]}"
        wanted = f"a sourced ROS 2 or this package's `ros` extra: {error}" if ros else library
        raise InputError(f"{purpose} needs {wanted}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error message: the known word that was probably meant, or else all of them."""
    spellings = {name.lower(): name for name in known}
    if matches := difflib.get_close_matches(word.lower(), spellings, n=1):
        return f"did you mean {spellings[matches[0]]!r}?"
    return f"expected one of: {', '.join(spellings.values())}"
