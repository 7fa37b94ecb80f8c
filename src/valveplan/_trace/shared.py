"""Lets the scenarios of one project share their spill paths, since tracing is the slowest step of reading a line."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING

from valveplan._log import Log

if TYPE_CHECKING:
    from valveplan._trace.paths import SpillPaths

_TRACES: "ContextVar[dict[Hashable, tuple[SpillPaths, Log]] | None]" = ContextVar("traces", default=None)


@contextmanager
def traces_shared() -> Iterator[None]:
    """Within this block, a trace with the same inputs as an earlier one is not run again."""
    token = _TRACES.set({})
    try:
        yield
    finally:
        _TRACES.reset(token)


def traced_once(inputs: Callable[[], Hashable], trace: "Callable[[Log], SpillPaths]", log: Log) -> "SpillPaths":
    """Return the result of `trace`, or that of an earlier trace with the same inputs.

    Either way, the trace's warnings and the files that it read are added to `log`.
    """
    if (traces := _TRACES.get()) is None:
        return trace(log)
    if (key := inputs()) not in traces:
        own = replace(log.copy(), warnings=[], files=[])
        traces[key] = trace(own), own
    paths, own = traces[key]
    log.files += [file for file in own.files if file not in log.files]
    for warning in own.warnings:
        log.warn(warning)
    return paths
