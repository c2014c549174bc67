"""The one error and the one warning that users see."""


class BeatprintError(Exception):
    """Bad input or a failed operation. The message is one line: the cause, then the remedy."""


class BeatprintWarning(UserWarning):
    """Something doubtful that did not stop the work."""
