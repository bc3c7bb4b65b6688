"""The volumes of specimens, against those of a box and a cylinder."""

import math

from pytest import approx

from mnet import Layer, Specimen
from mnet.study import Rod
from mnet.study.specimen import volumes


def test_each_layer_is_a_box():
    bar = Specimen("a", 0.1, 0.02, [Layer("steel", 3e-3), Layer("paint", 5e-4)])
    assert dict(volumes(bar)) == approx({"steel": 6e-6, "paint": 1e-6})


def test_a_rod_is_a_cylinder():
    assert dict(volumes(Rod("r", "steel", 0.1, 0.02))) == approx({"steel": math.pi * 0.01**2 * 0.1})
