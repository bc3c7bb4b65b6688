"""A bar that has not been made yet."""

_STUDY = """\
# A study for `mnet modes`: the materials' values are taken as true, and no frequency is needed.
format = 1
title = "A coated steel bar"

[materials.steel]
E = "200 GPa"
G = "80 GPa"                # or nu = 0.25
density = "7800 kg/m^3"

[materials.coating]
E = "50 GPa"
nu = 0.25
density = "4000 kg/m^3"
# symmetry = "transversely-isotropic" takes E1, E3, G13, nu12 and nu13; also "cubic" and "orthotropic"

[[specimens]]
name = "coated"
length = "100 mm"
width = "20 mm"
layers = [                  # bottom to top; a homogeneous bar has material = "steel" and a thickness instead
  { material = "steel", thickness = "1.5 mm" },
  { material = "coating", thickness = "0.4 mm" },
]
"""


def files(stem: str) -> dict[str, bytes]:
    return {f"{stem}.toml": _STUDY.encode()}
