"""Lets a result show itself in a notebook."""


class Displayable:
    """A result that a notebook shows as the tables of its report."""

    def _repr_html_(self) -> str:
        from mnet.report.notebook import to_html

        return to_html(self)
