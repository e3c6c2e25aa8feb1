"""What the library raises and warns."""


class InputError(ValueError):
    """An input or a setting was refused. The message names the cause."""


class Cancelled(Exception):
    """Raise this from a progress callback to stop a run."""


class ScanWarning(UserWarning):
    """A scan was repaired while it was read, or a result is doubtful."""
