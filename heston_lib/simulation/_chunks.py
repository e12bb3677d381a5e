"""Share ranges of paths among threads or an executor, and hand back their results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from typing import TypeVar

from heston_lib._core import checks

Result = TypeVar("Result")

_SECONDS_BEFORE_BAR = 2.0
# About a tenth of a second, which is how long Ctrl-C waits.
_STEPS_A_CHUNK = 2**24


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return checks.count("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_chunk(paths: int, steps: int, threads: int) -> int:
    """At least two chunks a thread, to even out the load. Each costs a hand-over of the GIL."""
    return max(1, min(_STEPS_A_CHUNK // steps, paths // (2 * threads), 2**17))


def in_order(
    work: Callable[[int, int], Result],
    paths: int,
    chunk: int,
    *,
    threads: int,
    progress: bool,
    executor: Executor | None = None,
    pending: int = 0,
) -> Iterator[Result]:
    """`work(first, count)` for each chunk. At most `pending` wait, or else four a thread."""
    from tqdm import tqdm

    ranges = ((first, min(chunk, paths - first)) for first in range(0, paths, chunk))
    waiting: deque[tuple[Future[Result], int]] = deque()
    with ExitStack() as stack:
        bar = stack.enter_context(
            tqdm(
                total=paths,
                unit=" paths",
                unit_scale=True,
                delay=_SECONDS_BEFORE_BAR,
                disable=not progress,
            )
        )
        if executor is None and (threads == 1 or chunk >= paths):
            for first, count in ranges:
                yield work(first, count)
                bar.update(count)
            return
        pool = stack.enter_context(ThreadPoolExecutor(threads)) if executor is None else executor
        try:
            while True:
                for first, count in islice(ranges, (pending or 4 * threads) - len(waiting)):
                    waiting.append((pool.submit(work, first, count), count))
                if not waiting:
                    return
                future, count = waiting.popleft()
                yield future.result()
                bar.update(count)
        finally:
            for future, _ in waiting:
                future.cancel()
