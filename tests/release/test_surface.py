"""A program written against any release keeps working: nothing that a release offered has gone."""

import json

import pytest

from tests.release import surface

RELEASES = sorted((surface.ROOT / "tests" / "fixtures" / "releases").glob("*.json"))
STORED = {path.stem: json.loads(path.read_text(encoding="ascii")) for path in RELEASES}


def each_stored(part):
    return [
        pytest.param(key, stored, id=f"{version} {key}")
        for version, release in STORED.items()
        for key, stored in release[part].items()
    ]


def broken_calls(stored, today):
    """Why a call that suited the stored parameters might not suit today's."""
    by_name = {each[0]: each for each in today}
    for position, (name, kind, *default) in enumerate(stored):
        if name not in by_name:
            yield f"the parameter {name} has gone"
        elif kind != "KEYWORD_ONLY" and today[position : position + 1] != [[name, kind, *by_name[name][2:]]]:
            yield f"the parameter {name} has moved"
        elif default and by_name[name][2:] != default:
            yield f"the default of {name} has changed"
    for name, kind, *default in today:
        if not default and not kind.startswith("VAR") and name not in [each[0] for each in stored]:
            yield f"the new parameter {name} has no default"


def losses(release, today):
    """Follows each name to what it gives, in both surfaces at once, so that a class may move or be renamed."""
    pending = [(name, stored, today["names"][name]) for name, stored in release["names"].items()]
    seen = set()
    while pending:
        path, stored, now = pending.pop()
        for fault in broken_calls(stored.get("parameters", []), now.get("parameters", [])):
            yield f"{path}: {fault}"
        for old in stored.get("gives", []):
            if (old, *now["gives"]) in seen:
                continue
            seen.add((old, *now["gives"]))
            members = release["classes"][old]
            candidates = [today["classes"][each] for each in now["gives"]]
            new = max(candidates, key=lambda each: len(members.keys() & each.keys()), default={})
            yield from (f"{path}: {name} has gone" for name in members.keys() - new.keys())
            pending += [(f"{path}.{name}", members[name], new[name]) for name in members.keys() & new.keys()]


@pytest.mark.parametrize("version", STORED)
def test_every_name_signature_and_field_is_kept(version):
    release = STORED[version]
    assert list(losses(release, surface.python_surface(list(release["names"])))) == []


@pytest.mark.parametrize(("command", "stored"), each_stored("flags"))
def test_every_flag_is_kept(command, stored):
    assert set(stored) - set(surface.flags(command)) == set()


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    surface.lay_out_inputs(folder)
    return folder


@pytest.mark.parametrize(("line", "stored"), each_stored("json"))
def test_every_json_key_is_kept(line, stored, inputs):
    assert set(stored) - surface.json_paths(line, inputs) == set()


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c has gone"),
        (lambda a, *, b=1, c=2: 0, "b has moved"),
        (lambda a, d=3, b=1, *, c=2: 0, "b has moved"),
        (lambda a, b, *, c=2: 0, "default of b"),
        (lambda a, b=1, *, c=5: 0, "default of c"),
        (lambda a, b=1, *, c=2, d: 0, "d has no default"),
    ],
)
def test_a_break_of_a_signature_is_seen(today, fault):
    found = list(broken_calls(surface.signature(lambda a, b=1, *, c=2: 0), surface.signature(today)))
    assert [fault in each for each in found] == ([True] if fault else [])


def test_a_field_that_goes_from_deep_inside_a_result_is_seen():
    release, today = (surface.python_surface(["mnet.identify"]) for _ in range(2))
    del next(members for label, members in today["classes"].items() if label.endswith(".Suspect"))["needed"]
    assert list(losses(release, today)) == ["mnet.identify.consistency.suspects: needed has gone"]
