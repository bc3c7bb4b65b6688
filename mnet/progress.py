"""What a calculation is doing now, for a front end to show.

A loop that can be long names itself here and counts its rounds. That costs next to nothing and prints nothing:
whoever wants to show progress looks at `current` from time to time, from another thread.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(eq=False)
class Task:
    """One loop that is running. Its `total` is 0 if nobody knows it."""

    label: str
    total: int = 0
    done: int = 0

    def update(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def __str__(self) -> str:
        if self.total:
            return f"{self.label} {self.done:,}/{self.total:,}"
        return f"{self.label} {self.done:,}" if self.done else self.label


_running: list[Task] = []


def current() -> tuple[Task, ...]:
    """Return the tasks that are running, from the outermost in."""
    return tuple(_running)


@contextmanager
def task(label: str, total: int = 0) -> Iterator[Task]:
    """Name the work of a block, which may count its rounds in the task."""
    _running.append(own := Task(label, total))
    try:
        yield own
    finally:
        _running.remove(own)


def counted(label: str, items: Iterable[Item], total: int = 0) -> Iterator[Item]:
    """Yield the items, and count those that are done. `total` serves where they have no length.

    With no total either, the count is the number of the item in hand.
    """
    with task(label, len(items) if isinstance(items, Collection) else total) as own:
        own.done = 0 if own.total else 1
        for item in items:
            yield item
            own.done += 1
