"""The input that `mnet init astm` writes: a study file, and the table of bars that it reads."""

import json

_STUDY = """\
# E, G and Poisson's ratio by ASTM E1876. Run it with:  mnet astm THIS_FILE --report report.html
# The readings are simulated: replace them with your own.
format = 1
title = "Steel bars (simulated)"

# A row for each specimen, with the units in the headers. CSV, TSV or xlsx.
table = {table}

# Bars of one material are a batch: its mean is reported, with the bars' scatter in the budget.
[materials.steel]
# nu = "0.29 ± 0.02"          # assumed for a bar that has no torsion frequency

# Half-widths of rectangular distributions, as on the instruments' data sheets.
[tolerances]
length = "0.05 mm"
width = "0.01 mm"
thickness = "0.005 mm"
mass = "0.002 g"
frequency = "0.05 %"

# Further sources that your lab allows for, on the results or on inputs.
[[sources]]
name = "temperature"
on = ["E", "G"]
tolerance = "0.1 %"

[[sources]]
name = "supports"
on = "frequency"
tolerance = "0.02 %"

[options]
torsion = "R"                 # the later editions' factor; the default is "B/(1+A)", of 1997
coefficients = "exact"        # or "simplified", those of UNCERT CoP 13
# probability = 0.95          # takes k from the degrees of freedom, instead of k = 2

# A specimen can be written here too. This one is a rod:
# [[specimens]]
# name = "rod-1"
# material = "steel"
# length = "150.0 mm"
# diameter = {{ readings = [8.001, 7.998, 8.002], unit = "mm" }}
# mass = "59.19 g"
# frequencies = {{ flexural-1 = "1617.0 Hz", torsional-1 = "10680 Hz" }}
"""

_TABLE = """\
Simulated steel bars
name,material,L (mm),b (mm),t1 (mm),t2 (mm),t3 (mm),mass (g),flexural-1 (Hz),torsional-1 (Hz)
bar-1,steel,120.03,15.02,3.003,3.002,3.001,42.481,1099.2,4899.9
bar-2,steel,120.06,15.01,3.002,3.000,3.001,42.460,1100.1,4907.8
bar-3,steel,119.95,15.01,2.999,3.000,3.000,42.403,1101.3,4908.9
bar-4,steel,119.97,15.03,3.002,3.005,3.004,42.535,1100.0,4897.4
bar-5,steel,120.02,15.00,3.010,3.014,3.012,42.547,1102.9,4920.0
"""


def files(stem: str) -> dict[str, bytes]:
    """Return the content of each file to write, by its name."""
    table = f"{stem}-bars.csv"
    study = _STUDY.format(table=json.dumps(table, ensure_ascii=False))
    return {f"{stem}.toml": study.encode(), table: _TABLE.encode()}
