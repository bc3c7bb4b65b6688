"""What programs may rely on: names, signatures, the fields of results, flags and JSON keys.

`python -m tests.release.surface FILE.json` stores today's surface, when a release is made.
"""

import ast
import contextlib
import dataclasses
import inspect
import json
import re
import shutil
import sys
import tempfile
import typing
from functools import cached_property
from importlib import import_module
from pathlib import Path

import mnet
from tests.cli_runner import run
from tests.release.public import public_names

ROOT = Path(__file__).resolve().parents[2]
COMMANDS = ("init", "modes", "identify", "astm", "design", "tap", "tpa", "cantilever", "force")
#: Between them, these runs fill every part of each command's JSON.
RUNS = (
    "modes models/coated-steel-candidates.toml --count 2",
    "identify format1/study.toml --monte-carlo 200",
    "identify specimens/steel-bar.toml",
    "identify specimens/aluminium-block.toml",
    "astm specimens/cop13-steel-bar.toml --monte-carlo 200",
    "astm specimens/coated-steel.toml",
    "astm examples/steel-bars.csv",
    "design format1/design.toml --target 2%",
    "design models/coated-steel-candidates.toml",
    "tap tap.wav",
    "tpa tpa.toml --monte-carlo 100",
    "tpa tpa-simulated-hits.npz",
    "cantilever format1/cantilever.toml --monte-carlo 200",
    "cantilever cantilever.toml",
    "force format1/force/job.toml --monte-carlo 200",
)
#: Results hold classes of these modules for mnet's own use, and no page offers what is inside them.
_OPAQUE = (".axis", ".graph")


def source_trees():
    """Each module of the package that is under test, as its path within it and its syntax tree."""
    package = Path(mnet.__file__).parent
    for path in sorted(package.rglob("*.py")):
        yield path.relative_to(package).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


def resolve(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("mnet.")


def members(kind):
    """A class's public fields, properties and methods. A field stands as its type."""
    found = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        found |= vars(base)
    if dataclasses.is_dataclass(kind):
        found |= {each.name: each for each in dataclasses.fields(kind)}
    found |= {name: None for name in _set_in_init(kind) if name not in found}
    return {name: member for name, member in found.items() if not name.startswith("_")}


def _set_in_init(kind):
    if dataclasses.is_dataclass(kind) or not inspect.isfunction(kind.__init__):
        return []
    return re.findall(r"self\.(\w+)(?:: [^=\n]+)? = ", inspect.getsource(kind.__init__))


def is_method(member):
    return inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)


def returned(member):
    """mnet's classes in the type of a field, or in what a property or a function gives."""
    if isinstance(member, dataclasses.Field):
        return _classes_in(member.type)
    if isinstance(member, property | cached_property | classmethod | staticmethod):
        member = next(getattr(member, key) for key in ("fget", "func", "__func__") if hasattr(member, key))
    return _classes_in(getattr(member, "__annotations__", {}).get("return"))


def _classes_in(annotation):
    if typing.get_origin(annotation) is None and is_ours(annotation):
        return [] if annotation.__module__.endswith(_OPAQUE) else [annotation]
    return [kind for part in typing.get_args(annotation) for kind in _classes_in(part)]


def signature(call):
    """Each parameter as [name, kind], with its default if it has one."""
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [_literal(each.default)])]
        for each in inspect.signature(call).parameters.values()
        if each.name != "self"
    ]


def _literal(default):
    """A default that is an object may gain fields, so only its presence is recorded."""
    try:
        ast.literal_eval(repr(default))
    except (ValueError, SyntaxError):
        return "..."
    return repr(default)


def python_surface(names):
    """The named calls, and the classes that they lead to. A class's key is only a label within this file."""
    offered = [resolve(name) for name in names]
    classes = {}

    def label(kind):
        key = f"{kind.__module__}.{kind.__name__}"
        if key not in classes:
            classes[key] = {}
            for name, member in members(kind).items():
                if not is_method(member):
                    classes[key][name] = {"gives": list(map(label, returned(member)))}
                elif kind in offered:
                    classes[key][name] = call(getattr(kind, name))
        return key

    def call(value):
        gives = [value] if is_ours(value) else returned(value)
        return {"parameters": signature(value), "gives": list(map(label, gives))}

    calls = {name: call(value) if callable(value) else {} for name, value in zip(names, offered, strict=True)}
    return {"names": calls, "classes": classes}


def flags(command):
    """Those that `--help` lists, each with the placeholder of its value."""
    text = run(*command.split(), "--help").stdout.partition("Options:")[2].partition("Commands:")[0]
    return sorted(re.findall(r"(?:^  |(?<=^  -\w, ))(--?[\w-]+(?: [A-Z][\w.]*)*)", text, re.MULTILINE))


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {path} | {each for key, part in value.items() for each in key_paths(part, f"{path}/{key}")}
    if isinstance(value, list):
        return {path} | {each for part in value for each in key_paths(part, f"{path}/*")}
    return {path}


def lay_out_inputs(folder):
    """The files that the runs read."""
    for source in ("specimens", "models", "examples", "tests/fixtures/format1"):
        shutil.copytree(ROOT / source, folder / Path(source).name)
    for command in ("tap", "tpa", "cantilever"):
        run("init", command, cwd=folder)


def json_paths(line, folder):
    found = run(*line.split(), "--json", cwd=folder).json()
    # Whether a run has anything to warn of is no part of the format.
    return key_paths(found) | ({"/warnings/*"} if found.get("warnings") == [] else set())


def _leaves(paths):
    """The paths that lead nowhere further, which imply the others."""
    return sorted(paths - {path.rpartition("/")[0] for path in paths})


def _dump(value, depth):
    """JSON with one entry to a line, down to that depth."""
    if not depth or not value or not isinstance(value, dict):
        return json.dumps(value)
    return (
        "{\n"
        + ",\n".join(f"{json.dumps(key)}: {_dump(part, depth - 1)}" for key, part in value.items())
        + "\n}"
    )


def main(target):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        lay_out_inputs(Path(scratch))
        surface = {
            **python_surface(public_names()),
            "flags": {command: flags(command) for command in ("", *COMMANDS)},
            "json": {line: _leaves(json_paths(line, scratch)) for line in RUNS},
        }
    target.write_text(_dump(surface, 2) + "\n", encoding="ascii")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
