"""File operations that fail for a moment: on a network disk, or on Windows while another program has the file open."""

import errno
import sys
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

_PAUSES_SECONDS = (0.05, 0.2, 0.75, 2.0)
_PASSING = {errno.ESTALE, errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ETIMEDOUT}
if sys.platform == "win32":
    _PASSING.add(errno.EACCES)  # how a sharing violation is reported


def retried(operation: Callable[[], Result]) -> Result:
    """Its result, trying for about three seconds while the error is of a kind that passes."""
    for pause in _PAUSES_SECONDS:
        try:
            return operation()
        except OSError as error:
            if error.errno not in _PASSING:
                raise
            time.sleep(pause)
    return operation()
