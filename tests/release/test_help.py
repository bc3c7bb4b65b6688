"""`help()` is enough: every public argument and field is explained, with its unit, and main calls have examples."""

import dataclasses
import doctest
import inspect
import re

import pytest

from tests.release import surface
from tests.release.public import public_names

MAIN_CALLS = (
    "mnet.load_study mnet.identify mnet.modes mnet.design mnet.Study mnet.Quantity mnet.astm.evaluate "
    "mnet.gum.propagate mnet.gum.monte_carlo mnet.fe.solve mnet.fe.ReducedModel mnet.signals.analyse_tap "
    "mnet.signals.fit_sine mnet.signals.hit_frfs mnet.signals.windowed_spectra mnet.tpa.from_hits "
    "mnet.tpa.identify_forces mnet.tpa.predict mnet.tpa.couple mnet.tpa.analyse mnet.cantilever.calibrate "
    "mnet.cantilever.predict mnet.cantilever.compare mnet.force.calibrate mnet.force.fit_second_order"
)
SECTION = re.compile(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", re.MULTILINE)
ENTRY = re.compile(r"^    \**(\w+):(.*(?:\n        .*)*)", re.MULTILINE)
IS_NUMERIC = re.compile(r"\b(float|complex|float64|complex128|Quantity|ndarray|ArrayLike|_Buffer|Buffer)\b")
UNIT = re.compile(
    r"\b(in|per) \(?(1/)?(m|kg|s|Hz|Pa|rad|N|V|C|dB|SI)\b|\bunits? of\b|\b(same|own|any|its|their) (SI )?units?\b"
    r"|\b(dimensionless|fractions?|probability|probabilities|degrees of freedom)\b",
    re.IGNORECASE,
)


def explained(value):
    """The text for each name under `Args:` or `Attributes:`."""
    sections = SECTION.findall(inspect.getdoc(value) or "")
    return {name: " ".join(text.split()) for section in sections for name, text in ENTRY.findall(section)}


def parameters(call):
    found = inspect.signature(call).parameters.values()
    return {each.name: each.annotation for each in found if each.name != "self" and each.name[0] != "_"}


def everything_public():
    """Each public call, method and class of a result, with the types of its parameters or fields."""
    offered = [surface.resolve(name) for name in public_names()]
    found = {each: parameters(each) for each in offered if callable(each)}
    for label in surface.python_surface(public_names())["classes"]:
        kind = surface.resolve(label)
        for name, member in surface.members(kind).items():
            if isinstance(member, dataclasses.Field):
                found.setdefault(kind, {})[name] = member.type
            elif kind in offered and surface.is_method(member):
                found[getattr(kind, name)] = parameters(getattr(kind, name))
    return found


def has_own_docstring(value):
    """A dataclass that has none is given its signature."""
    return bool(value.__doc__) and not value.__doc__.startswith(f"{value.__name__}(")


def lacks(value, types):
    if not has_own_docstring(value):
        yield "a docstring"
    texts = explained(value)
    for name, annotation in types.items():
        if not texts.get(name):
            yield f"a line for {name}"
        elif (
            IS_NUMERIC.search(str(annotation))
            and "Callable" not in str(annotation)
            and not UNIT.search(texts[name])
        ):
            yield f"the unit of {name}"
    for name, member in surface.members(value).items() if inspect.isclass(value) else ():
        if (hasattr(member, "fget") or hasattr(member, "attrname")) and not member.__doc__:
            yield f"a docstring for {name}"
    yield from (f"the {name} that it describes" for name in texts.keys() - types.keys() - _attributes(value))


def _attributes(value):
    return surface.members(value).keys() if inspect.isclass(value) else set()


PUBLIC = everything_public()


@pytest.mark.parametrize("value", PUBLIC, ids=lambda value: f"{value.__module__}.{value.__qualname__}")
def test_every_argument_and_field_is_explained_with_its_unit(value):
    assert list(lacks(value, PUBLIC[value])) == []


@pytest.mark.parametrize("name", MAIN_CALLS.split())
def test_a_main_call_has_an_example(name):
    """The examples run with the other doctests."""
    assert any(
        example.want for example in doctest.DocTestParser().get_examples(surface.resolve(name).__doc__)
    )


def test_a_missing_line_or_unit_is_seen():
    def weigh(mass: float, length: float, name: str):
        """Weigh a bar.

        Args:
            mass: The mass.
            length: The length,
                in m.
            width: The width in m.
        """

    expected = ["the unit of mass", "a line for name", "the width that it describes"]
    assert list(lacks(weigh, parameters(weigh))) == expected
