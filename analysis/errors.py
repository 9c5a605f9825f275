"""The errors that the public functions raise, for programs to catch."""

from analysis.common.errors import CtgError, InputError, UsageError

__all__ = ["CtgError", "InputError", "UsageError"]
