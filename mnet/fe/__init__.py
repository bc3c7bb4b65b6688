"""The layered solid: its modes, and their exact derivatives. It knows no uncertainty."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mnet.fe.bar.accuracy import discretisation_error
    from mnet.fe.bar.mesh import Mesh
    from mnet.fe.bar.modes import Modes, NodalLines, nodal_lines
    from mnet.fe.bar.reduced import ReducedModel
    from mnet.fe.bar.search import follow
    from mnet.fe.bar.solid import Bar, Layer
    from mnet.fe.bar.solver import solve
    from mnet.fe.names import parse_mode_name

__all__ = [
    "Bar",
    "Layer",
    "Mesh",
    "Modes",
    "NodalLines",
    "ReducedModel",
    "discretisation_error",
    "follow",
    "nodal_lines",
    "parse_mode_name",
    "solve",
]

# Loaded on first use, so that reading a study does not import SciPy.
_HOMES = {
    "Bar": "bar.solid",
    "Layer": "bar.solid",
    "Mesh": "bar.mesh",
    "Modes": "bar.modes",
    "NodalLines": "bar.modes",
    "ReducedModel": "bar.reduced",
    "discretisation_error": "bar.accuracy",
    "follow": "bar.search",
    "nodal_lines": "bar.modes",
    "parse_mode_name": "names",
    "solve": "bar.solver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
