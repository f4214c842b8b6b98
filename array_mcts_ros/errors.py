"""The failures that users are meant to read. Each message is one line that names the cause."""


class InputError(ValueError):
    """A bad argument, parameter, file or message."""


class BackendError(RuntimeError):
    """A backend that is missing, or whose device failed."""
