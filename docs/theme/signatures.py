"""A Griffe extension that keeps private fields out of the signatures in the API reference."""

from typing import Any

import griffe


class PublicParameters(griffe.Extension):
    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        if isinstance(init := cls.members.get("__init__"), griffe.Function):
            init.parameters = griffe.Parameters(*(each for each in init.parameters if each.name[0] != "_"))
