"""The one error and the one warning that aemjax gives about what a user handed it."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class InputWarning(UserWarning):
    """Doubtful input that the run can go on with."""
