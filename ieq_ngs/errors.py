"""The two ways in which a run can fail."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the mend."""


class BreakdownError(ArithmeticError):
    """The computation cannot go on. The message names the step, the time and the cause."""
