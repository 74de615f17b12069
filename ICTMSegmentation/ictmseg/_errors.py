"""The one exception that the package raises on purpose."""


class InputError(ValueError):
    """Input that cannot be segmented. The message is one line: the cause, then the remedy."""
