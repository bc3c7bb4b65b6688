"""Whatever a study states is used, or is named as unused, or is refused."""

from dataclasses import replace

import pytest

import mnet
from mnet import InputError, astm
from mnet.gum import Component
from mnet.study import ExtraSource, Tolerance

STUDY = """
[materials.steel]
{steel}
[tolerances]
length = "0.02 mm"
width = "0.01 mm"
thickness = "2 um"
mass = "1 mg"
frequency = "0.02 %"
{tolerances}
[[specimens]]
name = "bar"
material = "steel"
length = "100 mm"
width = "20 mm"
thickness = "1.5 mm"
mass = "23.4 g"
frequencies = {{ flexural-1 = "781.24 Hz", torsional-1 = "2356.7 Hz" }}
{rest}
"""
SOURCE = '[[sources]]\nname = "extra"\ntolerance = "0.1 %"\non = '
PAIR = "[[correlations]]\nr = 0.5\ninputs = "
AGAIN = '[[specimens]]\nname = "again"\nsame_substrate_as = "bar"\nmaterial = "steel"\n'


def load(tmp_path, steel="", tolerances="", rest=""):
    path = tmp_path / "study.toml"
    path.write_text(STUDY.format(steel=steel, tolerances=tolerances, rest=rest), encoding="utf-8")
    return mnet.load_study(path)


def unused(result):
    return " ".join(each for each in result.notices if each.code in ("unused-input", "unused-key"))


@pytest.mark.parametrize("command", [mnet.identify, astm.evaluate])
@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({}, ""),
        ({"rest": SOURCE + '["mass", "frequency"]\n' + PAIR + '["bar.length", "bar.width"]'}, ""),
        ({"steel": 'density = "7800 ± 10 kg/m^3"'}, "steel.density, since the weighings give the mass"),
        ({"steel": 'E = "200 ± 2 GPa"'}, "steel.E, since it is only a starting value"),
        ({"steel": 'orientation = "30 deg"'}, "the orientation of steel, which is isotropic"),
        ({"tolerances": 'coating = "5 um"'}, "tolerances.coating, since no such value was read"),
        ({"tolerances": 'clock = "50 ppm"'}, "tolerances.clock"),
        ({"steel": 'density = "7800 kg/m^3"', "rest": SOURCE + '["density"]'}, "the source extra"),
        (
            {"steel": 'density = "7800 kg/m^3"', "rest": SOURCE + '["mass", "density"]'},
            "density in the source",
        ),
        (
            {"rest": AGAIN + 'mass = "23.4 g"\n' + PAIR + '["bar.mass", "again.mass"]'},
            "no result depends on again.mass",
        ),
        ({"rest": '[options]\nmodes = ["flexural-2"]'}, "options.modes"),
        ({"rest": '[design]\ntarget = "1 %"'}, "[design]"),
    ],
)
def test_what_reaches_no_result_is_named(command, parts, words, tmp_path):
    said = unused(command(load(tmp_path, **parts)))
    assert words in said if words else not said


def test_each_command_names_what_only_another_can_use(tmp_path):
    study = load(
        tmp_path, 'E = "200 GPa"\nG = "80 GPa"', rest=SOURCE + '["mass"]\n[options]\nmodel_error = "0.1 %"'
    )
    assert "options.model_error" in unused(astm.evaluate(study))
    assert "the source extra" in unused(mnet.modes(study, count=1))
    assert not unused(mnet.identify(study)) and not unused(mnet.design(study))


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (PAIR + '["bar.mass", "bar.mass"]', "correlated with itself"),
        (PAIR + '["bar.mass", "bar.width"]\n' + PAIR + '["bar.mass", "bar.width"]', "given twice"),
        (PAIR + '["bar.mass", "bar.width"]\n' + PAIR + '["bar.width", "bar.mass"]', "given twice"),
        (AGAIN + PAIR + '["bar.width", "again.width"]', "correlated with itself"),
        (SOURCE + '["mass", "mass"]', "named twice"),
        (SOURCE + '["mass", "lenght"]', "Did you mean 'length'"),
        ('[options]\nbatch = "common"', "options.batch"),
        ("[options]\nmodel_error = 0.3", "with its sign"),
    ],
)
def test_what_is_meaningless_repeated_or_misspelt_is_refused(rest, words, tmp_path):
    with pytest.raises(InputError, match=words):
        mnet.identify(load(tmp_path, rest=rest))


@pytest.mark.parametrize("command", [mnet.identify, astm.evaluate, mnet.design, mnet.modes])
def test_a_programs_misspelt_source_is_refused_too(command, tmp_path):
    study = load(tmp_path, 'E = "200 GPa"\nG = "80 GPa"')
    with pytest.raises(InputError, match="Did you mean 'length'"):
        command(replace(study, sources=[ExtraSource("extra", ("lenght",), Tolerance(Component(1e-6)))]))
