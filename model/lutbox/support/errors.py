"""What lutbox raises, and warns with, when the cause lies in what the user gave it."""

import warnings


class LutboxError(Exception):
    """Bad input. The message names the file or option and the cause, and is fit to show as it is."""


class LutboxWarning(UserWarning):
    """Input that was accepted, with a guess or a loss that the user should know about."""


def warn(message: str) -> None:
    warnings.warn(message, LutboxWarning, stacklevel=3)
