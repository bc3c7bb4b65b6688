"""The units in which a channel may be given."""

import pytest

from mnet import InputError
from mnet.force.io.columns import channel_unit


@pytest.mark.parametrize(
    ("channel", "unit", "size", "si"),
    [
        ("top", "g", 9.80665, "m/s^2"),
        ("head", "Gn", 9.80665, "m/s^2"),
        ("shaker", "M/S2", 1, "m/s^2"),
        ("top", "mm / s", 1e-3, "m/s"),
        ("output", "mv/v", 1e-3, "V/V"),
        ("output", "uV", 1e-6, "V"),
        ("output", "pC", 1e-12, "C"),
    ],
)
def test_a_unit_of_a_channel(channel, unit, size, si):
    assert channel_unit(channel, unit) == (pytest.approx(size, rel=1e-12, abs=0), si)


@pytest.mark.parametrize(
    ("channel", "unit", "usual"),
    [("output", "g", "mV/V or V or pC"), ("output", "%", "mV/V or V or pC"), ("head", "m/s", r"m/s\^2,")],
)
def test_an_unfit_unit_is_refused(channel, unit, usual):
    with pytest.raises(InputError, match=f"is not a unit for the {channel} channel.* such as {usual}"):
        channel_unit(channel, unit)
