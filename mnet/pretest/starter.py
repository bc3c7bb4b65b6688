"""Candidates for a coated bar, of which none has been made."""

_STUDY = """\
# A study for `mnet design`: the specimens are candidates, and the materials' values are guesses.
format = 1
title = "Which coated bars to make"

[materials.steel]
E = "200 GPa"
G = "80 GPa"                # or nu = 0.25
density = "7800 ± 30 kg/m^3"
# identify = []             # a known material; give its constants with their ±

[materials.coating]
E = "50 GPa"
G = "20 GPa"
density = "4000 ± 200 kg/m^3"

[tolerances]                # the half-widths of your instruments
length = "0.02 mm"
width = "0.01 mm"
thickness = "0.005 mm"      # of a substrate, and of a total
coating = "0.010 mm"
mass = "0.001 g"            # each specimen will be weighed
frequency = "0.1 %"

[options]
modes = ["flexural-1", "torsional-1"]   # to be measured on each candidate

[design]
criterion = "worst"         # or "determinant", or one constant: "coating.E"
specimens = 3               # the most in a set
target = "1 %"              # the relative standard uncertainty that you need
frequencies = ["200 Hz", "20 kHz"]      # what your instrument can measure

# Take the # off these lines to have better bars proposed, with the modes to measure on them.
# [design.optimise]
# bars = 2
# modes = 4                 # on each bar, at each stage
# before_and_after = true   # a bar may be measured bare, then coated and measured again
# length = ["60 mm", "150 mm"]
# width = "20 mm"           # one value fixes a size
# layers = [
#   { material = "steel", thickness = ["1 mm", "3 mm"] },
#   { material = "coating", thickness = ["0.2 mm", "0.4 mm"] },
# ]

[[specimens]]
name = "bare"
length = "100 mm"
width = "20 mm"
thickness = "1.5 mm"
material = "steel"

[[specimens]]
name = "thin-coat"
length = "100 mm"
width = "20 mm"
thickness = "1.7 mm"        # the total: leave it out if you will not measure it
layers = [{ material = "steel", thickness = "1.5 mm" }, { material = "coating", thickness = "0.2 mm" }]

[[specimens]]
name = "thick-coat"
length = "100 mm"
width = "20 mm"
thickness = "1.9 mm"
layers = [{ material = "steel", thickness = "1.5 mm" }, { material = "coating", thickness = "0.4 mm" }]

[[specimens]]
name = "bare-then-coated"
same_substrate_as = "bare"  # the same bar, measured again after coating
thickness = "1.9 mm"
layers = [{ material = "steel" }, { material = "coating", thickness = "0.4 mm" }]
"""


def files(stem: str) -> dict[str, bytes]:
    """Return the starter's files by name."""
    return {f"{stem}.toml": _STUDY.encode()}
