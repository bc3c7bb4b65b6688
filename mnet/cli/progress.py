"""Shows a long job's progress on standard error: a bar in a terminal, and otherwise a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from threading import Event, Thread

from mnet.progress import Task, current, task

#: Seconds between two pictures of the bar, and between two lines of a log. A shorter job shows nothing.
BAR_EVERY, LINE_EVERY = 0.25, 10.0


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show the tasks that run within the block, under `label`. Return a function of (done, total) for its own."""
    if sys.stderr is None:  # it was closed, and `print` would turn to standard output
        yield lambda done, total: None
        return
    finished, began = Event(), time.monotonic()
    with task(label) as own:

        def watch(every: float) -> Iterator[tuple[str, Task | None, timedelta]]:
            while not finished.wait(every):
                tasks = current()
                yield *_described(tasks[tasks.index(own) :]), timedelta(seconds=int(time.monotonic() - began))

        watcher = Thread(
            target=_draw_bar if sys.stderr.isatty() else _write_lines, args=(watch,), daemon=True
        )
        watcher.start()
        try:
            yield own.update
        finally:
            finished.set()
            watcher.join()


_Watch = Callable[[float], Iterator[tuple[str, Task | None, timedelta]]]


def _described(tasks: Sequence[Task]) -> tuple[str, Task | None]:
    """Return the tasks in words, and the outermost whose end is known. A loop of one round says nothing."""
    shown = [tasks[0], *(each for each in tasks[1:] if each.total != 1)]
    return ", ".join(map(str, shown)), next((each for each in shown if each.total), None)


def _write_lines(watch: _Watch) -> None:
    with suppress(OSError):  # a log that has been closed is no reason to end the job
        for text, _, elapsed in watch(LINE_EVERY):
            print(f"[{elapsed}] {text}", file=sys.stderr, flush=True)


def _draw_bar(watch: _Watch) -> None:
    states = watch(BAR_EVERY)
    if not next(states, None):
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Column, Table
    from rich.text import Text

    console = Console(stderr=True)
    if not console.is_interactive:  # a terminal that cannot move its cursor
        _write_lines(watch)
        return
    with Live(
        console=console, transient=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
    ) as live:
        for text, lead, elapsed in states:
            done, total = (lead.done, lead.total) if lead else (0, 0)
            share = f"{100 * done // total:3}% " if total else ""
            row = Table.grid(Column(width=10), Column(no_wrap=True, ratio=1), padding=(0, 1), expand=True)
            row.add_row(ProgressBar(total or None, done, width=10), Text(f"{share}{elapsed} {text}"))
            live.update(row, refresh=True)
