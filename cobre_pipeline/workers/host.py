"""The worker's side of `Workers`."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

Call = tuple[Callable[..., Any], tuple[Any, ...]]


class WorkerLost(RuntimeError):
    """The worker died. Its link starts a new, empty one on the next call."""


class Link(Protocol):
    def call(self, calls: Sequence[Call]) -> Any:
        """Make the calls in order, each with the worker's context first, and return the last result."""

    def close(self) -> None: ...


def set_context(_: object, context: object) -> object:
    return context


class Host:
    """Holds a context and runs calls on it. It is its own link when there is one worker."""

    def __init__(self) -> None:
        self._context: object = None

    def call(self, calls: Sequence[Call]) -> Any:
        result = None
        for function, arguments in calls:
            result = function(self._context, *arguments)
            if function is set_context:
                self._context = result
        return result

    def close(self) -> None:
        self._context = None
