"""Warnings that a script can match. docs/notices.md lists every code."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Self

from mnet.errors import MnetError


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


def rows_left_out(rejected: Iterable[MnetError]) -> Iterator[Notice]:
    """Name each row of a table that has no result, without the path of the lab's file."""
    for each in rejected:
        yield Notice("row-left-out", f"Left out: {each.place}: {each.cause}. {each.cure}")


@dataclass(frozen=True, eq=False, repr=False)
class Warned:
    """Anything that has `warnings`. It takes notices, and keeps their codes apart from their texts.

    The texts are exactly of type `str`, since libraries such as h5py and PyYAML refuse a subclass.
    """

    #: The fields that take notices.
    _TEXTS: ClassVar[tuple[str, ...]] = ("warnings",)
    #: The code of each text. It is a field so that `dataclasses.replace` carries it over.
    _codes: Mapping[str, str] = field(default_factory=dict, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        codes = dict(self._codes)
        for name in self._TEXTS:
            given = tuple(getattr(self, name))
            codes |= {each.text: each.code for each in given if isinstance(each, Notice)}
            object.__setattr__(self, name, tuple(map(str, given)))
        object.__setattr__(self, "_codes", codes)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings, each with its `code` and its `text`."""
        return notices_in(self, self._TEXTS[0])


def notices_in(holder: Warned, name: str) -> tuple[Notice, ...]:
    """Return the texts of one field with their codes. A program's own plain text has none yet."""
    return tuple(
        Notice(holder._codes[text], text) if text in holder._codes else Notice("user-note", text)
        for text in getattr(holder, name)
    )
