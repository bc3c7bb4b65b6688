"""Warnings that a script can match. docs/notices.md lists every code."""

from collections.abc import Iterable, Sequence
from typing import Self


class Notice(str):
    """A warning: a text, which it can be used as, with a code that never changes.

    Args:
        code: What kind of warning it is, such as `exact-input`.
        text: The sentences for the reader. Their wording may change between releases.

    Examples:
        >>> notice = Notice("exact-input", "No uncertainty is given for bar.mass.")
        >>> notice.code, "bar.mass" in notice
        ('exact-input', True)
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, self.text)

    def __repr__(self) -> str:
        return f"Notice({self.code!r}, {self.text!r})"

    @property
    def text(self) -> str:
        """The sentences as a plain string."""
        return str(self)

    def about(self, subject: str) -> Self:
        """The same notice, led by what it is about.

        Args:
            subject: The name of a file, a specimen or a case.
        """
        return type(self)(self.code, f"{subject}: {self}")


def as_notices(warnings: Iterable[str]) -> tuple[Notice, ...]:
    """A program may put plain texts among the warnings of a study or a job, and these have no code yet."""
    return tuple(each if isinstance(each, Notice) else Notice("user-note", each) for each in warnings)


class Warned:
    """Anything that has `warnings`."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings, each with its `code` and its `text`."""
        warnings: Sequence[str] = self.warnings  # type: ignore[attr-defined]
        return as_notices(warnings)
