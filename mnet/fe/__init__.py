"""Natural modes of a layered elastic solid, and their exact derivatives. Nothing here knows of uncertainty.

Start with `solve`. The modules of this folder serve any solid, and `bar` holds the rectangular bar.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mnet.fe.bar.accuracy import discretisation_error as discretisation_error
    from mnet.fe.bar.mesh import Mesh as Mesh
    from mnet.fe.bar.modes import Modes as Modes
    from mnet.fe.bar.modes import NodalLines as NodalLines
    from mnet.fe.bar.modes import nodal_lines as nodal_lines
    from mnet.fe.bar.reduced import ReducedModel as ReducedModel
    from mnet.fe.bar.search import follow as follow
    from mnet.fe.bar.solid import Bar as Bar
    from mnet.fe.bar.solid import Layer as Layer
    from mnet.fe.bar.solver import solve as solve
    from mnet.fe.names import parse_mode_name as parse_mode_name

# Loaded on first use, so that reading a study does not import SciPy.
_MODULES = {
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
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
