"""Progress reports from long work to whoever is listening, who may raise to cancel it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

Listener = Callable[[float, str], None]


class _Span(NamedTuple):
    listener: Listener
    start: float
    width: float
    label: str


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def _within(span: _Span | None) -> Iterator[None]:
    token = _span.set(span)
    try:
        report(0.0)
        yield
    finally:
        _span.reset(token)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the progress of the enclosed work to `listener(fraction, label)`."""
    with _within(_Span(listener, 0.0, 1.0, "")):
        yield


@contextmanager
def stage(start: float, end: float, label: str = "") -> Iterator[None]:
    """Mark the enclosed work as the part from `start` to `end` of the work around it.

    The outermost label is shown, as it is the one nearest to what the user asked for.
    """
    outer = _span.get()
    inner = outer and _Span(
        outer.listener, outer.start + start * outer.width, (end - start) * outer.width, outer.label or label
    )
    with _within(inner):
        yield


def report(fraction: float = 0.0) -> None:
    """Say how much of the current stage is done. Cancelling takes effect here."""
    if span := _span.get():
        span.listener(span.start + min(fraction, 1.0) * span.width, span.label)
