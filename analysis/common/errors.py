"""The errors that a user can mend. Each message names the file, the cause and the mend."""


class CtgError(Exception):
    """Base of every error that is shown as one line, without a traceback."""

    exit_code = 1


class InputError(CtgError):
    """A file cannot be read, or does not hold what was expected."""


class UsageError(CtgError):
    """The call itself is wrong: an option's value, or a path that does not exist."""

    exit_code = 2
