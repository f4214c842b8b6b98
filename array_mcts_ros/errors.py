"""The failures that users are meant to read. Each message is one line that names the cause."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A bad argument, parameter, file or message."""


class BackendError(RuntimeError):
    """A backend that is missing, or whose device failed."""


@contextmanager
def needing(purpose: str) -> Iterator[None]:
    """Round the import of a library that pip installs with this package, but colcon does not."""
    try:
        yield
    except ModuleNotFoundError as error:
        library = str(error.name).partition(".")[0]
        raise InputError(f"{purpose} needs a Python library: pip install {library}") from None
