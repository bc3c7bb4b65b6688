"""Studies of candidates for the tests, and what `identify` reports for their predicted frequencies."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import mnet
from mnet.astm import diagnose
from mnet.study.io.study_file import study_from

MODELS = Path(__file__).resolve().parents[2] / "models"
PAPER = MODELS / "coated-steel-candidates.toml"
MODULI = ("steel.E", "steel.G", "coating.E", "coating.G")


def study_of(text):
    data = tomllib.loads(text)
    data.pop("format", None)
    return study_from(data, Path("study.toml"), diagnose)


def paper(more=""):
    """The paper's candidates, with text added to their file."""
    return study_of(PAPER.read_text(encoding="utf-8") + more)


@cache
def paper_design():
    return mnet.design(paper('[design]\ntarget = "2 %"'))


def with_goal(study, **goal):
    return replace(study, design=replace(study.design, **goal))


def identified(study, names):
    """The relative uncertainties that a whole identification gives."""
    parameters = mnet.identify(replace(study, planned=())).parameters
    return {name: parameters[name].relative_u for name in names}
