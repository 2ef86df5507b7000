"""Runs the parts of a compiled loop side by side.

Waking a thread can take longer than a sparse product, so workers wait for a few milliseconds in compiled
code, outside Python's lock, before they sleep. A part that no worker has claimed is run by the caller,
so a sleeping or descheduled worker delays nothing.
"""

import atexit
import ctypes
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from .machine import Function, compile_kernel

Part = tuple[bytes, bytes, int, int, ctypes.Array]  # a kernel's arguments

# With first = 0 this posts `last` parts, runs those that stay unclaimed and waits for the rest.
# With first > 0 it serves that part's mailbox until `last` polls in a row have found it empty.
_DISPATCH = """
%box = type { i64, ptr, ptr, ptr, i64, i64, ptr, i64 }  ; state: 0 empty, 1 posted, 2 claimed
declare i32 @sched_yield()
define internal i1 @claim(ptr %state) {
  %swap = cmpxchg ptr %state, i64 1, i64 2 acquire monotonic
  %won = extractvalue { i64, i1 } %swap, 1
  br i1 %won, label %run, label %done
run:
  %all = load %box, ptr %state
  %function = extractvalue %box %all, 1
  %inputs = extractvalue %box %all, 2
  %outputs = extractvalue %box %all, 3
  %first = extractvalue %box %all, 4
  %last = extractvalue %box %all, 5
  %totals = extractvalue %box %all, 6
  call void %function(ptr %inputs, ptr %outputs, i64 %first, i64 %last, ptr %totals)
  store atomic i64 0, ptr %state release, align 8
  br label %done
done:
  ret i1 %won
}
define void @kernel(ptr %inputs, ptr %outputs, i64 %first, i64 %last, ptr %boxes) {
entry:
  %mine = getelementptr %box, ptr %boxes, i64 %first
  %leading = icmp eq i64 %first, 0
  br i1 %leading, label %post, label %serve
serve:
  %idle = phi i64 [0, %entry], [%polls, %serve]
  %served = call i1 @claim(ptr %mine)
  call i32 @sched_yield()
  %longer = add i64 %idle, 1
  %polls = select i1 %served, i64 0, i64 %longer
  %patient = icmp slt i64 %polls, %last
  br i1 %patient, label %serve, label %done
post:
  %i = phi i64 [0, %entry], [%after.i, %post]
  %posted = getelementptr %box, ptr %boxes, i64 %i
  store atomic i64 1, ptr %posted release, align 8
  %after.i = add i64 %i, 1
  %more.i = icmp slt i64 %after.i, %last
  br i1 %more.i, label %post, label %gather
gather:
  %j = phi i64 [0, %post], [%j, %wait], [%after.j, %next]
  %awaited = getelementptr %box, ptr %boxes, i64 %j
  call i1 @claim(ptr %awaited)
  %state = load atomic i64, ptr %awaited acquire, align 8
  %finished = icmp eq i64 %state, 0
  br i1 %finished, label %next, label %wait
wait:
  call i32 @sched_yield()
  br label %gather
next:
  %after.j = add i64 %j, 1
  %more.j = icmp slt i64 %after.j, %last
  br i1 %more.j, label %gather, label %done
done:
  ret void
}
"""
_PATIENCE = 10_000  # polls
_COLUMNS_WORTH_A_THREAD = 100_000


class _Mailbox(ctypes.Structure):
    _fields_ = (
        ("state", ctypes.c_int64),
        ("function", Function),
        ("inputs", ctypes.c_char_p),
        ("outputs", ctypes.c_char_p),
        ("first", ctypes.c_int64),
        ("last", ctypes.c_int64),
        ("totals", ctypes.c_void_p),
        ("rest_of_cache_line", ctypes.c_int64),
    )


class _Team:
    def __init__(self, size: int) -> None:
        self._boxes, self._dispatch = (_Mailbox * size)(), compile_kernel(_DISPATCH)
        self._awake = [threading.Event() for _ in range(size)]
        self._turn = threading.Lock()  # simulations in different Python threads share the team
        self._workers = [threading.Thread(target=self._serve, args=[i], daemon=True) for i in range(1, size)]
        for worker in self._workers:
            worker.start()
        atexit.register(self._rest)

    def _serve(self, i: int) -> None:
        while self._awake[i].wait():
            self._dispatch(None, None, i, _PATIENCE, self._boxes)
            self._awake[i].clear()

    def _rest(self) -> None:
        """No worker may be in compiled code when the interpreter frees it."""
        for worker, awake in zip(self._workers, self._awake[1:], strict=True):
            while awake.is_set() and worker.is_alive():
                time.sleep(0.001)

    def run(self, function: Function, parts: Sequence[Part]) -> None:
        with self._turn:
            for box, awake, part in zip(self._boxes, self._awake, parts, strict=False):
                box.inputs, box.outputs, box.first, box.last, totals = part
                box.function, box.totals = function, ctypes.addressof(totals)
                if not awake.is_set():
                    awake.set()
            self._dispatch(None, None, 0, len(parts), self._boxes)


class _Setting(threading.local):
    threads = 1


_setting, _team = _Setting(), cache(_Team)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    before, _setting.threads = _setting.threads, count
    try:
        yield
    finally:
        _setting.threads = before


def thread_count() -> int:
    return _setting.threads


def split(count: int, least: int) -> list[tuple[int, int]] | None:
    """Equal ranges, one a thread, or None if under `least` items each would not repay the handover."""
    if (parts := min(_setting.threads, count // least)) < 2:
        return None
    return [(count * i // parts, count * (i + 1) // parts) for i in range(parts)]


def run_together(function: Function, parts: Sequence[Part]) -> None:
    _team(_setting.threads).run(function, parts)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A forked process needs a pool of its own, since it inherits no threads."""
    return ThreadPoolExecutor(threads)


def side_by_side(function: Callable[[Any], Any], items: Iterable) -> list:
    """`map`, for NumPy's work on large arrays, which leaves Python's lock free. It must call no kernel."""
    if _setting.threads == 1:
        return list(map(function, items))
    return list(_pool(_setting.threads, os.getpid()).map(function, items))


def by_columns(function: Callable[..., Any], *arrays: Any) -> list:
    """Each thread's result of NumPy's `function`, for its share of the arrays' last axis."""
    if _setting.threads == 1 or not (ranges := split(arrays[0].shape[-1], _COLUMNS_WORTH_A_THREAD)):
        return [function(*arrays)]
    return side_by_side(lambda span: function(*(own[..., slice(*span)] for own in arrays)), ranges)
