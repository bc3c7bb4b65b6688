"""The two ways in which a calculation is refused, each with its place, cause and cure."""

from typing import ClassVar, Self


class MnetError(Exception):
    """A failure that the user can act on. It reads `file: place: cause. Cure.`"""

    exit_status: ClassVar[int]

    def __init__(self, cause: str, *, cure: str = "", place: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure
        self.place = place
        self.file = file

    def at(self, place: str = "", *, file: str = "") -> Self:
        """The same failure seen from further out: `place` goes in front of the place that it has."""
        joined = ".".join(part for part in (place, self.place) if part)
        return type(self)(self.cause, cure=self.cure, place=joined, file=self.file or file)

    def __str__(self) -> str:
        located = ": ".join(part for part in (self.file, self.place, self.cause.rstrip(".")) if part)
        return f"{located}. {self.cure}".rstrip()


class InputError(MnetError, ValueError):
    """The input is wrong."""

    exit_status = 2


class NoAnswerError(MnetError):
    """The input is well formed, but no answer exists: not identifiable, or not converged."""

    exit_status = 3
