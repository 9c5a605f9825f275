"""Why a page gave no series. The caller adds the file's name to these messages."""

from analysis.common.errors import InputError


class NoStripError(InputError):
    """The picture shows no CTG paper: a blank page, a cover sheet, something else altogether."""


class CalibrationError(InputError):
    """The picture seems to show a strip, but its scales could not be established."""
