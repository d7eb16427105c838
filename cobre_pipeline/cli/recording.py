"""Loading Dagster for a command."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_dagster() -> Iterator[None]:
    """Its modules make many objects that last as long as the process.

    The garbage collector would search them again and again as they load, during the run, and once more at exit.
    """
    if "dagster" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
