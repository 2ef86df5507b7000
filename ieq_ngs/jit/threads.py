"""Runs the parts of a compiled loop side by side. Compiled code does not hold Python's lock."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from queue import SimpleQueue

Task = tuple[Callable[..., None], tuple]


class _Team(threading.local):
    size = 1


_team = _Team()
_tasks: SimpleQueue[tuple[Task, threading.Lock]] = SimpleQueue()
_workers: list[threading.Thread] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_workers.clear)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    before, _team.size = _team.size, count
    try:
        yield
    finally:
        _team.size = before


def thread_count() -> int:
    return _team.size


def split(count: int, least: int) -> list[tuple[int, int]]:
    """Equal ranges, one a thread, each of at least `least` items: waking a thread has a price."""
    parts = max(1, min(_team.size, count // least))
    return [(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def _work() -> None:
    while True:
        (function, arguments), done = _tasks.get()
        function(*arguments)
        done.release()


def run_together(tasks: Sequence[Task]) -> None:
    while len(_workers) < len(tasks) - 1:
        _workers.append(threading.Thread(target=_work, daemon=True))
        _workers[-1].start()
    pending = []
    try:
        for task in tasks[1:]:
            done = threading.Lock()
            done.acquire()
            _tasks.put((task, done))
            pending.append(done)
        function, arguments = tasks[0]
        function(*arguments)
    finally:  # also on Ctrl-C: the workers write into the caller's arrays
        for done in pending:
            done.acquire()
