"""The one exception that users are meant to read."""


class InputError(ValueError):
    """Input that cannot be used. The message says what was found, where, and what to do."""
