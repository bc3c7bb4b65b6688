"""Lets a result show itself in a notebook, without knowing of any report."""

from collections.abc import Callable
from typing import ClassVar

from mnet.notices import Warned


class Displayable(Warned):
    """A method's result, which a notebook shows as the tables of its report."""

    #: Set as `mnet` is imported, since only the top of the package may know every method's report.
    _to_html: ClassVar[Callable[["Displayable"], str]]

    def _repr_html_(self) -> str:
        return self._to_html()
