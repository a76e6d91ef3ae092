"""The exceptions and warnings of the package."""


class IonweaveError(Exception):
    """The base of every error that ionweave raises.

    Attributes:
        file: The file at fault, if one is.
        line: The line in it, counted from 1, if known.
        help: What can be done about it, if anything.
    """

    file: str | None = None
    line: int | None = None
    help: str | None = None


class InputError(IonweaveError, ValueError):
    """A file, value or option is malformed or contradicts another."""


class UnsupportedError(IonweaveError, ValueError):
    """The request is well formed, but this method, device, engine or format cannot serve it."""


class LimitError(IonweaveError, ValueError):
    """The job exceeds a documented limit of size, memory or clock resolution."""


class FileError(IonweaveError, OSError):
    """The operating system refused a read or a write."""


class CheckError(IonweaveError):
    """A schedule failed its check."""


class IonweaveWarning(UserWarning):
    """Something was dropped, merged or assumed, or the result will be of little use."""
