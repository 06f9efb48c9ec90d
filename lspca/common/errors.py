"""The one exception that users are meant to read."""


class InputError(ValueError):
    """Input that cannot be used. The message says what was found, where, and what to do.

    Examples
    --------
    >>> import lspca
    >>> try:
    ...     lspca.simulate(n=0)
    ... except lspca.InputError as error:
    ...     print(error)
    n must be a whole number of at least 16, but it is 0.
    """
