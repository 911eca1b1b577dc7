"""The errors and warnings that users see, shown under their public names in tracebacks."""


class InteractomeError(Exception):
    """Something that was asked for cannot be done; the message names the cause and the fix."""

    __module__ = "interactome"


class ArgumentError(InteractomeError, ValueError):
    """An argument of the wrong kind, or with a value that it cannot take."""


class SpecError(InteractomeError, ValueError):
    """A mistake in a spec, a graph or the modes given with them.

    Where the mistake has a place in a text, `line` and `column` count from 1 and
    `text[start:end]` is the cause.
    """

    __module__ = "interactome"

    line: int | None = None
    column: int | None = None
    start: int | None = None
    end: int | None = None


class DataError(InteractomeError, ValueError):
    """Data or a file that cannot be read or fitted as it is."""

    __module__ = "interactome"


class InteractomeWarning(UserWarning):
    """The result stands, but with a limit that the user should know."""

    __module__ = "interactome"


class ConvergenceWarning(InteractomeWarning):
    """A fit stopped before it reached its tolerance."""

    __module__ = "interactome"
