"""The two ways in which a calculation is refused, each with its place, cause and cure."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import ClassVar, Self


class MnetError(Exception):
    """A failure that the user can act on. It reads `file: place: cause. Cure.`

    Args:
        cause: What is wrong.
        cure: What the user can do about it.
        place: Where in the input, as `specimens[bar].mass` or `row 3`.
        file: The file that has it.
    """

    exit_status: ClassVar[int]

    def __init__(self, cause: str, *, cure: str = "", place: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure
        self.place = place
        self.file = file

    def at(self, place: str = "", *, file: str = "") -> Self:
        """Return the same failure, as it is seen from further out.

        Args:
            place: Goes in front of the place that the failure has.
            file: The file, if the failure names none yet.
        """
        joined = ".".join(part for part in (place, self.place) if part)
        return type(self)(self.cause, cure=self.cure, place=joined, file=self.file or file)

    def __str__(self) -> str:
        located = ": ".join(part for part in (self.file, self.place, self.cause.rstrip(".")) if part)
        return f"{located}. {self.cure}".rstrip()


class InputError(MnetError, ValueError):
    """The input is wrong. The command line exits with status 2.

    Args:
        cause: What is wrong.
        cure: What the user can do about it.
        place: Where in the input, as `specimens[bar].mass` or `row 3`.
        file: The file that has it.
    """

    exit_status = 2


class NoAnswerError(MnetError):
    """The input is well formed, but no answer exists: not identifiable, or not converged. The status is 3.

    Args:
        cause: What is wrong.
        cure: What the user can do about it.
        place: Where in the input, as `specimens[bar].mass` or `row 3`.
        file: The file that has it.
    """

    exit_status = 3


@contextmanager
def located(place: str = "", *, file: str = "") -> Iterator[None]:
    """Say where a failure inside the block happened."""
    try:
        yield
    except MnetError as error:
        raise error.at(place, file=file) from None


@contextmanager
def importing(library: str) -> Iterator[None]:
    """Raise any failure of the imports in the block as an `ImportError`, which no reader blames on its file.

    A library built for another NumPy raises `ValueError`, and one that lacks its C library `OSError`.
    """
    try:
        yield
    except Exception as error:
        raise ImportError(f"{library} cannot be imported ({error})", name=library) from error


def check_limit(count: int, most: int, what: str, cure: str) -> None:
    """Refuse a count or a size that is above its limit. docs/limits.md states them all."""
    if count > most:
        raise InputError(f"there are {count:,} {what}, and the limit is {most:,}", cure=cure)


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the nearest that is."""
    spellings = {each.casefold(): each for each in known}
    nearest = get_close_matches(name.strip().casefold()[:80], spellings, n=1)
    if nearest:
        cure = f"Did you mean {spellings[nearest[0]]!r}?"
    else:
        cure = f"Use one of: {', '.join(list(spellings.values())[:30])}." if spellings else "None is defined."
    return InputError(f"unknown {kind} {name[:80]!r}", cure=cure)
