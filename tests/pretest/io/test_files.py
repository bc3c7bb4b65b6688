"""The design table, the written plan and the command."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mnet
from examples import choose_coated_bars
from mnet.io.settings import validate
from mnet.pretest.io.plan_file import plan_text
from mnet.pretest.report import plot_sets
from mnet.study.inputs import study_inputs
from mnet.study.io.design_schema import DesignTable, goal_of, without_marks
from tests.cli_runner import run
from tests.pretest.studies import MODELS, MODULI, PAPER, paper, paper_design, study_of
from tests.pretest.test_optimiser import RANGES
from tests.pretest.test_ranking import TANGLED


def test_the_command_from_candidates_to_identification(tmp_path):
    done = run(
        "design",
        PAPER,
        "--json",
        "--specimens",
        2,
        "--write",
        "plan.toml",
        "--report",
        "r.html",
        cwd=tmp_path,
    )
    best, *others = done.json()["sets"]
    assert (done.status, best["specimens"], len(others)) == (0, ["sample-1", "sample-3"], 2)
    assert best["relative_u"]["coating.E"] == approx(0.0273, rel=0.01)  # from the independent Ritz solver
    assert "The best set is sample-1 + sample-3" in (tmp_path / "r.html").read_text(encoding="utf-8")

    plan = tmp_path / "plan.toml"
    refused = run("identify", plan)
    assert refused.status == 2 and "14 values are still to be measured: sample-1.length" in refused.stderr
    plan.write_text(plan.read_text(encoding="utf-8").replace('"? ', '"'), encoding="utf-8")
    found = run("identify", plan, "--json").json()["parameters"]
    assert [found[name]["value"] for name in MODULI] == approx([200e9, 80e9, 50e9, 20e9], rel=1e-4)
    assert {n: found[n]["u"] / found[n]["value"] for n in MODULI} == approx(best["relative_u"], rel=1e-3)

    again = run("design", PAPER, "--write", plan)
    assert (
        again.status == 2
        and "exists already" in again.stderr
        and '"? ' not in plan.read_text(encoding="utf-8")
    )


def test_a_tangled_plan_reads_back_with_the_same_inputs():
    text = TANGLED.replace('name = "once"', 'name = "o\\"nce <b> $x$"').replace(
        'length = "80 mm"',
        'length = { readings = [80.01, 79.99, 80.0], unit = "mm" }\norientation = "10 deg"',
    )
    text = text.replace('width = "0.01 mm"', 'width = { tolerance = "0.01 mm", distribution = "triangular" }')
    result = mnet.design(study_of(text + '[options]\nweighting = "relative"\nprobability = 0.99'))
    written, read = result.plan.study, study_of(plan_text(result))
    before, after = study_inputs(written), study_inputs(read)
    order = [after.column(name) for name in before.names]
    assert len(after.names) == len(order) and after.values[order] == approx(before.values, rel=1e-5)
    assert np.allclose(after.covariance[np.ix_(order, order)], before.covariance, rtol=1e-4, atol=0)
    assert read.options == written.options and after.quantities["glass.length"].dof == approx(
        before.quantities["glass.length"].dof
    )
    assert plot_sets(result).canvas.draw() is None


def test_a_stored_plan_keeps_its_own_modes(root):
    study = mnet.load_study(root / "tests" / "fixtures" / "format1" / "design-plan.toml")
    result = mnet.design(study)
    assert [list(each.frequencies) for each in result.plan.study.specimens] == [
        list(each.frequencies) for each in study.specimens
    ]
    assert "bar-1-coated.layer-2.thickness" in study.planned


def test_the_stored_design_table(root):
    goal = mnet.load_study(root / "tests" / "fixtures" / "format1" / "design.toml").design
    assert (goal.criterion, goal.specimens, goal.target, goal.frequencies) == (
        "coating.E",
        2,
        0.01,
        (600, 7000),
    )
    assert (goal.optimise.length, goal.optimise.width) == (approx((0.07, 0.13)), approx((0.02, 0.02)))
    assert mnet.load_study(MODELS / "coated-steel-ranges.toml").design.optimise.bars == 3


def test_the_starter_runs_and_its_ranges_read(tmp_path):
    run("init", "design", cwd=tmp_path)
    shown = run("design", "design.toml", "--criterion", "coating.E", "--target", "5%", cwd=tmp_path)
    assert shown.status == 0 and "The plan meets the target of 5 %" in shown.stdout
    head, rest = (tmp_path / "design.toml").read_text(encoding="utf-8").split("# [design.optimise]")
    assert study_of(head + "[design.optimise]" + rest.replace("\n# ", "\n")).design.optimise.bars == 2


def test_the_comparison_is_drawn_to_scale():
    panel = plot_sets(paper_design()).axes[2]
    assert panel.get_title() == "coating.E"
    assert [bar.get_width() for bar in panel.patches] == approx([2.67, 2.73, 4.25, 6.29], rel=0.01)
    assert panel.lines[0].get_xdata() == approx([3.79, 3.83, 7.36, 8.03], rel=0.01)


def test_the_example():
    """2.73 % is the independent Ritz solver's figure for the bare and the thickly coated bar."""
    best = choose_coated_bars.main().sets[0]
    assert (best.specimens, 100 * best.score) == (("bare", "0.4 mm"), approx(2.73, rel=0.01))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[design]", '[design]\ncriterion = "coating.e "', "design.criterion: .*Did you mean 'coating.E'"),
        ("[design]", "[design]\nspecimen = 2", "Did you mean 'specimens'"),
        ("[design]", "[design]\nspecimens = 0", "design.specimens: a set needs"),
        ("[design]", "[design]\ntarget = 2", "design.target: .*200 %"),
        ('"8 %"', "8", "design.separation"),
        ('["600 Hz", "7 kHz"]', '"7 kHz"', "design.frequencies"),
        ('["70 mm", "130 mm"]', '["130 mm", "70 mm"]', "design.optimise.length: .*least value first"),
        ('["70 mm", "130 mm"]', "[70, 130]", "design.optimise.length: 70 has no unit"),
        ('["70 mm", "130 mm"]', '["0 mm", "1 mm"]', "not a positive"),
        ('["70 mm", "130 mm"]', '["1 mm", "2 mm", "3 mm"]', "two values"),
        (
            '{ material = "coating", thickness = "0.4 mm" }]',
            '{ material = "coat", thickness = "1 mm" }]',
            r"layers\[2\]",
        ),
        ('thickness = "0.4 mm" }]', 'thickness = ["2 um", "1 mm"] }]', "design.optimise: a size of 2 µm"),
        ("bars = 1", "bars = 100", "design.optimise.bars"),
        ("bars = 1", 'families = "flexure"', "Did you mean 'flexural'"),
        ('frequency = "0.1 %"', "", "without the tolerance of frequency"),
        ('E = "50 GPa"', "", "materials.coating: its elastic constants are needed"),
        ("density =", "identify = []\ndensity =", "no elastic constant is to be identified"),
        ('"1.7 mm"', '"1.8 mm"', r"specimens\[sample-2\].thickness: the layers sum to 1.7 mm"),
    ],
)
def test_bad_input(old, new, message):
    text = PAPER.read_text(encoding="utf-8") + RANGES
    assert old in text
    with pytest.raises(mnet.InputError, match=message):
        mnet.design(study_of(text.replace(old, new)))


def test_a_limit_too_low_for_any_set():
    study = paper("[design]\nspecimens = 1")
    with pytest.raises(mnet.NoAnswerError, match="Allow more specimens"):
        mnet.design(study)
    with pytest.raises(mnet.NoAnswerError, match="Outside the frequency range"):
        mnet.design(replace(study, design=replace(study.design, frequencies=(1, 2))))


WORDS = [
    *DesignTable.model_fields,
    "length",
    "width",
    "layers",
    "material",
    "thickness",
    "bars",
    "value",
    "name",
]
ANYTHING = st.recursive(
    st.one_of(
        st.integers(), st.floats(), st.text(max_size=5), st.sampled_from(["? 1 mm", "2 mm", "3 Hz", "5 %"])
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=4),
    max_leaves=12,
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(ANYTHING)
def test_any_tables_give_a_goal_or_our_error(data):
    _, planned = without_marks({"specimens": [data]})
    assert len(planned) <= repr(data).count("?")
    with contextlib.suppress(mnet.InputError):
        assert 0 <= goal_of(validate(data, DesignTable)).separation < 1
