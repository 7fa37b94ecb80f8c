"""Runs one task on many lines, in other processes where that is faster."""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache, partial
from importlib import import_module
from multiprocessing import current_process, get_context, parent_process
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from threading import RLock, Thread
from types import ModuleType
from typing import Any, TypeVar

from valveplan._errors import InputError
from valveplan._solvers.memory import usable_bytes

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_JOBS = 61  # Windows cannot wait on more processes than this.
_MOST_BY_DEFAULT = 8  # Each process holds its own copy of the libraries and GIS layers, and more gain little.
_BYTES_A_JOB = 500_000_000  # The memory of one process, as measured on a national network.
_HIDING = RLock()  # Held while `_script_hidden` has replaced `__main__`.


@dataclass
class _Pools:
    """Holds a process pool for each number of jobs. Closing `stack` shuts them down."""

    stack: ExitStack
    by_size: dict[int, ProcessPoolExecutor] = field(default_factory=dict)

    def of(self, jobs: int) -> ProcessPoolExecutor:
        if jobs not in self.by_size:
            # Spawn the processes. A fork would copy the locks and threads of GDAL, PROJ or a notebook.
            self.by_size[jobs] = pool = ProcessPoolExecutor(
                min(jobs, _MOST_JOBS), get_context("spawn"), _end_with_parent
            )
            self.stack.callback(pool.shutdown, cancel_futures=True)
        return self.by_size[jobs]


_POOLS: ContextVar[_Pools | None] = ContextVar("pools", default=None)


@contextmanager
def processes_kept() -> Iterator[_Pools]:
    """Keep the worker processes alive until the outermost `processes_kept` block ends. They take a second to start."""
    if pools := _POOLS.get():
        yield pools
        return
    with ExitStack() as stack:
        stack.callback(_POOLS.reset, _POOLS.set(pools := _Pools(stack)))
        yield pools


def default_jobs() -> int:
    """Return how many processes to use. Memory counts too: a container may show many cores but allow little memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, usable_bytes() // _BYTES_A_JOB, _MOST_BY_DEFAULT))


@dataclass(frozen=True)
class Workers:
    jobs: int
    progress: Callable[[float], None] | None = None

    @property
    def _in_this_process(self) -> bool:
        return self.jobs == 1 or current_process().daemon  # A daemon process may not start others.

    def start(self) -> None:
        """Let the processes load their libraries while this one does something else."""
        if not self._in_this_process:
            with processes_kept() as pools, _script_hidden():
                for _ in range(min(self.jobs, default_jobs())):
                    pools.of(self.jobs).submit(_load_libraries)

    def map(
        self, task: Callable[..., Result], items: Sequence[Item], sizes: Sequence[float], *common: Any
    ) -> list[Result]:
        """Return `task(item, *common)` for each item, in order. `sizes` say how long each takes, in any unit."""
        results: dict[int, Result] = {}
        report, done, total = self.progress or (lambda _: None), 0.0, sum(sizes) or 1.0
        report(0.0)
        with _dead_worker_explained(), ExitStack() as stack:
            finished: Iterator[tuple[int, Result]] = ((at, task(item, *common)) for at, item in enumerate(items))
            if not self._in_this_process and len(items) > 1:
                finished = self._in_workers(stack, task, items, sizes, common)
            for at, result in finished:
                results[at], done = result, done + sizes[at]
                report(min(done / total, 1.0))
        return [results[at] for at in range(len(items))]

    @contextmanager
    def meanwhile(self, write: Callable[[Item, Path], object], item: Item) -> Iterator[Callable[[Path], object]]:
        """Start `write(item, path)` on a temporary file in another process.

        Yield a function that waits for that file and copies it to the path that it is given.
        """
        if self._in_this_process:
            yield partial(write, item)
            return
        with _scratch() as folder, processes_kept() as pools:
            made = Path(folder, "file")
            with _script_hidden():
                future = pools.of(self.jobs).submit(write, item, made)

            def copy(path: Path) -> None:
                with _dead_worker_explained():
                    future.result()
                copyfile(made, path)

            yield copy

    def _in_workers(
        self, stack: ExitStack, task: Callable[..., Result], items: Sequence[Item], sizes: Sequence[float], common: Any
    ) -> Iterator[tuple[int, Result]]:
        """Run the task in the worker processes. Yield each item's index and result as it finishes."""
        # The common arguments can be very large. A file sends them to each process once, rather than with each line.
        path = Path(stack.enter_context(_scratch()), "common")
        path.write_bytes(pickle.dumps(common, pickle.HIGHEST_PROTOCOL))
        pool = stack.enter_context(processes_kept()).of(self.jobs)
        futures: dict[Future[Result], int] = {}
        with _script_hidden():
            # Long lines go first, so that all workers finish at about the same time.
            for at in sorted(range(len(items)), key=lambda at: -sizes[at]):
                futures[pool.submit(_run, task, items[at], path)] = at
        for future in as_completed(futures):
            yield futures[future], future.result()


def _scratch() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="valveplan-", ignore_cleanup_errors=True)


@contextmanager
def _dead_worker_explained() -> Iterator[None]:
    """Turn the death of a worker process into an error that tells the user what to try."""
    try:
        yield
    except BrokenProcessPool as error:
        raise InputError(
            "A process that worked on the lines was stopped, perhaps because memory ran out. Give --jobs 1, or a wider "
            "--spacing."
        ) from error


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Replace `__main__` with an empty module while processes start, so that they do not run the user's script again.

    Only one thread does this at a time. Otherwise a second thread could save the empty module as if it were the script,
    and later restore it for good.
    """
    with _HIDING:
        script = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = script


def _end_with_parent() -> None:
    """Make a worker exit quietly at Ctrl+C, and also when its parent is killed, as QGIS does to cancel a run."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    Thread(target=watch, daemon=True).start()


def _load_libraries() -> None:
    import_module("valveplan._api.network")


def _run(task: Callable[..., Result], item: Any, common: Path) -> Result:
    return task(item, *_loaded(common))


@lru_cache(maxsize=1)
def _loaded(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
