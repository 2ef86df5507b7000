"""The two ways in which a run can fail."""

import sys
from collections.abc import Callable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the fix."""


class BreakdownError(ArithmeticError):
    """The computation cannot go on. The message names the step, the time and the cause."""


def exit_status(program: Callable[[], object]) -> int:
    """0, or else 2 and one line in place of the traceback of an `InputError`."""
    try:
        program()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
