"""Warnings carry codes that never change, and one page explains them all."""

import ast
import copy
import json
import pickle
import re
from dataclasses import replace

import h5py
import pytest

import mnet
from mnet import Notice
from tests.cli_runner import run
from tests.release import surface
from tests.studies import COATED_STEEL

PAGE = surface.ROOT / "docs" / "notices.md"
ROW = re.compile(r"^\| `([^`]+)` \| (.*?) \| (.*?) \|$", re.MULTILINE)


def codes_in_the_source():
    for path, tree in surface.source_trees():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Notice":
                code = node.args[0]
                if re.search(r"\._?codes?\b", ast.unparse(code)):  # another notice's, passed on
                    continue
                assert isinstance(code, ast.Constant), (
                    f"{path}:{node.lineno}: write the code out, to be found"
                )
                yield code.value


def test_the_page_gives_each_code_once_with_its_meaning_and_cure():
    rows = ROW.findall(PAGE.read_text(encoding="utf-8"))
    assert sorted(code for code, _, _ in rows) == sorted(set(codes_in_the_source()))
    assert all(re.fullmatch(r"[a-z]+(-[a-z]+)*", code) and meaning and cure for code, meaning, cure in rows)


def test_no_code_goes():
    """Scripts match these. Add each new code to the stored list, and never take one out."""
    stored = (surface.ROOT / "tests" / "fixtures" / "notice-codes.txt").read_text(encoding="ascii").split()
    assert set(stored) == set(codes_in_the_source())


@pytest.fixture
def with_an_exact_mass(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        'format = 1\n[materials.steel]\n[[specimens]]\nname = "bar"\nmaterial = "steel"\nmass = "23.4 g"\n'
        'length = "100 ± 0.02 mm"\nwidth = "20 ± 0.01 mm"\nthickness = "1.5 ± 0.005 mm"\n'
        'frequencies = { flexural-1 = "781.2 ± 0.8 Hz", torsional-1 = "2356.6 ± 2.4 Hz" }\n',
        encoding="utf-8",
    )
    return path


@pytest.mark.parametrize(("command", "call"), [("identify", mnet.identify), ("astm", mnet.astm.evaluate)])
def test_python_and_json_give_the_same_notices(command, call, with_an_exact_mass):
    result = call(mnet.load_study(with_an_exact_mass))
    printed = run(command, with_an_exact_mass, "--json").json()
    assert printed["notices"] == [{"code": each.code, "text": each.text} for each in result.notices]
    assert printed["warnings"] == list(result.warnings) == [each.text for each in result.notices]
    assert ["bar.mass" in each.text for each in result.notices if each.code == "exact-input"] == [True]


def test_warnings_are_exact_strings_that_other_libraries_take(with_an_exact_mass, tmp_path):
    result = mnet.identify(mnet.load_study(with_an_exact_mass))
    assert {type(each) for each in result.warnings} == {str}
    with h5py.File(tmp_path / "results.h5", "w") as file:
        file["warnings"] = list(result.warnings)
        assert list(file["warnings"].asstr()) == list(result.warnings)


@pytest.mark.parametrize("carry", [replace, copy.deepcopy, lambda study: pickle.loads(pickle.dumps(study))])
def test_a_copy_of_a_study_keeps_the_codes(carry):
    study = replace(mnet.load_study(COATED_STEEL), warnings=(Notice("unused-row", "Row 3."), "Mine."))
    assert [(each.code, each.text) for each in carry(study).notices] == [
        ("unused-row", "Row 3."),
        ("user-note", "Mine."),
    ]


@pytest.mark.parametrize(("command", "call"), [("identify", mnet.identify), ("astm", mnet.astm.evaluate)])
def test_a_row_that_is_left_out_is_a_notice_in_python_too(command, call, tmp_path):
    table = tmp_path / "bars.csv"
    table.write_text(
        "name,material,L (mm),b (mm),t (mm),m (g),ff (Hz),ft (Hz)\n"
        "A,steel,120.03,15.02,3.002,42.481,1099.2,4899.9\nB,brass,120.06,15.01,three,42.460,1100.1,4907.8\n",
        encoding="utf-8",
    )
    notices = call(mnet.load_study(table)).notices
    assert notices[0].code == "row-left-out"
    assert run(command, table, "--json").json()["notices"] == [
        {"code": n.code, "text": n.text} for n in notices
    ]


def test_each_thing_that_the_formulas_leave_unused_has_its_own_code(with_an_exact_mass):
    study = mnet.load_study(with_an_exact_mass)
    (bar,) = study.specimens
    bar = replace(bar, identify=("length",), frequencies={**bar.frequencies, "flexural-2": 2156.9})
    codes = {each.code for each in mnet.astm.evaluate(replace(study, specimens=(bar,))).notices}
    assert {"unused-frequency", "dimension-not-identified"} <= codes


def test_a_programs_own_warning_is_kept():
    study = replace(mnet.load_study(COATED_STEEL), warnings=("Bar 2 was dropped.",))
    assert ("user-note", "Bar 2 was dropped.") in [(n.code, n.text) for n in mnet.identify(study).notices]


@pytest.mark.parametrize("carry", [copy.deepcopy, lambda notice: pickle.loads(pickle.dumps(notice))])
def test_a_notice_keeps_its_code_in_a_copy_or_another_process(carry):
    notice = carry(Notice("exact-input", "No ±.").about("bar"))
    assert (notice.code, notice, type(notice.text)) == ("exact-input", "bar: No ±.", str)
    assert json.dumps(notice) == json.dumps("bar: No ±.")
