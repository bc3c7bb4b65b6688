"""Finds the report that belongs to a result, for a notebook."""

from importlib import import_module

from mnet.report.html import fragment

#: A result of `mnet.<method>` has its report in `mnet.<method>.report`, except for the results of these modules.
_REPORTS = {
    "mnet.signals.tap.result": "mnet.tap.report",
    "mnet.updating.prediction": "mnet.updating.report.modes",
}


def to_html(result: object) -> str:
    """The result as a notebook shows it."""
    home = next(kind.__module__ for kind in type(result).__mro__ if kind.__module__.startswith("mnet."))
    report = import_module(_REPORTS.get(home, f"mnet.{home.split('.')[1]}.report"))
    return fragment(report.document(result))
