"""The layered solid: its modes, and their exact derivatives. It knows no uncertainty."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mnet.fe.accuracy import discretisation_error
    from mnet.fe.bar import Bar, Layer
    from mnet.fe.mesh import Mesh
    from mnet.fe.modes import Modes
    from mnet.fe.names import parse_mode_name
    from mnet.fe.nodes import NodalLines, nodal_lines
    from mnet.fe.reduced import ReducedModel
    from mnet.fe.solver import solve
    from mnet.fe.tracking import follow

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
    "Bar": "bar",
    "Layer": "bar",
    "Mesh": "mesh",
    "Modes": "modes",
    "NodalLines": "nodes",
    "ReducedModel": "reduced",
    "discretisation_error": "accuracy",
    "follow": "tracking",
    "nodal_lines": "nodes",
    "parse_mode_name": "names",
    "solve": "solver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
