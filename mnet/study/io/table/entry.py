"""The cells of one specimen, as the entry that a study file would have for it."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mnet.errors import InputError, located, unknown
from mnet.formatting import listed, number
from mnet.gum import Quantity
from mnet.io.settings import validate
from mnet.io.table.decimals import Decimals
from mnet.io.table.layout import MISSING
from mnet.study import Material
from mnet.study.io.schema import SpecimenTable
from mnet.study.io.table.blocks import Key
from mnet.study.io.table.grid import Cell, Grid
from mnet.study.io.table.readings import Source, quantity_in
from mnet.study.material import stated_nu

_SAME_DENSITY = 1e-6
_NO_LAYER = MISSING | {"no", "uncoated", "bare"}


@dataclass
class Entry:
    """The cells of one specimen. `stated` are the study file's materials, if it defines any.

    `earlier` names this bar before its coating, and `used` gathers what was read from which cells.
    """

    name: str
    grid: Grid
    decimals: Decimals
    stated: Mapping[str, Material]
    named_twice: bool
    sources: dict[Key, list[Source]] = field(default_factory=dict)
    among_coated: bool = False
    earlier: str = ""
    faults: list[InputError] = field(default_factory=list)
    used: list[tuple[list[Cell], str]] = field(default_factory=list)

    @property
    def place(self) -> str:
        rows = sorted({each.row for its in self.sources.values() for each in its})
        kind = self.grid.row(0).removesuffix(" 0") + "s" * (len(rows) > 1)
        return f"{kind} {listed(map(str, rows))} ({self.name})"

    @property
    def is_independent(self) -> bool:
        """Whether the other specimens' results mean the same without this one."""
        of_layers = (
            each
            for key in self.sources
            if key[1] > 1 or key[0] == "same_substrate_as"
            for each in self.values(key)
        )
        return not self.earlier and all(
            each.cell.text.casefold().strip("0.,") in _NO_LAYER for each in of_layers
        )

    @property
    def stages(self) -> set[int]:
        return {each.meaning.stage for key in self.sources for each in self.values(key) if each.column.si}

    @property
    def has_repeated_rows(self) -> bool:
        rows = {
            (key, each.table, each.row) for key in self.sources for each in self.values(key) if each.is_filled
        }
        return len(rows) > len({row[:2] for row in rows})

    @property
    def has_material_from_above(self) -> bool:
        cells = {
            each.cell: each.row
            for key in self.sources
            if key[0] == "material"
            for each in self.values(key)[:1]
        }
        return any(cell.row != row and cell[:2] not in self.grid.merged for cell, row in cells.items())

    def values(self, key: Key) -> list[Source]:
        return [each for each in self.sources.get(key, ()) if each.meaning.role == "value"]

    def read(self, materials: dict[str, Material]) -> SpecimenTable:
        """Return the specimen's keys. What the row says of its materials is added to `materials`."""
        if self.faults:
            raise self.faults[0]
        self.used.append(([each.cell for each in self.values(("name", 0))], f"the name of {self.name}"))
        raw: dict[str, Any] = {
            key: self._quantity(key) for key in ("length", "width", "thickness", "diameter", "mass")
        }
        raw |= {key: self._quantity(key) for key in ("chamfer", "edge_radius", "air")}
        raw["attachments"] = self._attachments()
        raw["same_substrate_as"] = self.earlier or self._text("same_substrate_as") or None
        modes = [key for (key, _), its in self.sources.items() if its[0].column.si == "Hz"]
        raw["frequencies"] = {mode: value for mode in modes if (value := self._quantity(mode))}
        numbers = [n for n in sorted({layer for _, layer in self.sources} - {0}) if self._has_layer(n)]
        numbers += [2] if self.earlier and max(numbers, default=1) == 1 else []
        if numbers and numbers[0] > 1:
            self._check_total()
            numbers.insert(0, 1)
        self._check_filled(raw, modes, layered=bool(numbers))
        if len(numbers) > 1 or (numbers and not raw["diameter"]):
            raw["layers"] = [
                {
                    "material": self._material(n, materials, raw, len(numbers)),
                    "thickness": self._quantity("thickness", n),
                    "on_sides": self._quantity("on_sides", n),
                }
                for n in numbers
            ]
        else:
            raw["material"] = self._material(1 if numbers or self.among_coated else 0, materials, raw, 1)
        with located(self.place):
            return validate(
                {"name": self.name} | {key: value for key, value in raw.items() if value is not None},
                SpecimenTable,
            )

    def _attachments(self) -> list[dict[str, Quantity | None]] | None:
        stated = {key: self._quantity(f"attached_{key}") for key in ("mass", "x", "y")}
        if not any(stated.values()) or (stated["mass"] and not stated["mass"].value):
            return None
        for key in (key for key, value in stated.items() if value is None):
            raise self._empty(f"attached_{key}")
        return [stated]

    def _quantity(self, key: str, layer: int = 0) -> Quantity | None:
        sources = self.sources.get((key, layer), [])
        if found := quantity_in(sources, self.decimals, named_twice=self.named_twice):
            name = f"{self.name}{f'.layer-{layer}' if layer else ''}.{key}"
            for each in (each for each in sources if each.is_filled):
                role = "" if each.meaning.role == "value" else "uncertainty of "
                size = f"u = {number(found.u, found.unit, 2)}" if role else number(found.value, found.unit, 7)
                self.used.append(([each.cell], f"{role}{name}: {size}"))
        return found

    def _text(self, key: str, layer: int = 0) -> str:
        """Return the one text that the specimen's rows hold for a key, or ""."""
        texts = {each.cell.text: each for each in self.values((key, layer)) if each.cell.text}
        if len(texts) > 1:
            cause, place = "it differs from an earlier row of the same name", list(texts.values())[1].place
            raise InputError(cause, cure="Give each specimen its own name.", place=place)
        self.used.append(([each.cell for each in self.values((key, layer))], f"{key} of {self.name}"))
        return unicodedata.normalize("NFC", next(iter(texts), ""))

    def _has_layer(self, number: int) -> bool:
        """Say whether the specimen has this layer.

        A bare bar has its coating's cells empty, or a coating of no thickness.
        """
        cells = [each.cell for each in self.values(("thickness", number))]
        if cells and all(cell.text and not cell.text.strip("0.,") for cell in cells):
            self.used.append((cells, f"{self.name} has no layer {number}"))
            return False
        if (sides := self._quantity("on_sides", number)) and sides.value:
            return True
        named = self._text("material", number).casefold() not in _NO_LAYER
        return named or bool(self._quantity("thickness", number))

    def _check_total(self) -> None:
        """Refuse a plain `t` beside a coating's thickness, since it may be the substrate's or the total."""
        total = self.values(("thickness", 0))
        if (
            total
            and total[0].meaning.key != "total"
            and ("thickness", 1) not in self.sources
            and not self.earlier
        ):
            cure = "Head it 'substrate t (mm)' or 'total t (mm)'."
            raise InputError(
                "this thickness may be with the coating or without it", cure=cure, place=total[0].place
            )

    def _check_filled(self, raw: Mapping[str, Any], modes: list[str], *, layered: bool) -> None:
        needed = [] if raw["same_substrate_as"] else ["length"]
        if not raw["diameter"] and not raw["same_substrate_as"]:
            needed += (
                ["width", *([] if layered else ["thickness"])]
                if ("width", 0) in self.sources
                else ["diameter"]
            )
        empty = [key for key in needed if raw[key] is None] + (modes[:1] if not raw["frequencies"] else [])
        if empty:
            raise self._empty(empty[0])

    def _empty(self, key: str, layer: int = 0) -> InputError:
        found = self.values((key, layer)) or [
            each for its in self.sources if its[0] == key for each in self.values(its)
        ]
        words = key.replace("_", " ")
        if not found:
            return InputError(
                f"no column gives the {words}", cure="Add one, with its unit in the header.", place=self.place
            )
        return InputError(
            f"the {words} of {self.name} is missing",
            cure="Fill in the cell, or remove the row.",
            place=found[0].place,
        )

    def _material(
        self, layer: int, materials: dict[str, Material], raw: Mapping[str, Any], layers: int
    ) -> str:
        name = self._material_name(layer, materials)
        material = materials.get(name) or Material(name)
        # A density beside the mass, or a ν beside the torsion frequency, is the lab's own result.
        if (raw["mass"] is None or layers > 1) and not (name in self.stated and self.stated[name].density):
            density = self._quantity("density", layer) or (self._quantity("density") if layers == 1 else None)
            # The study says whether the weighings of a piece's stages can stand in for it.
            if density is None and material.density is None and not raw["same_substrate_as"]:
                raise self._empty("density", layer) if layers > 1 else self._empty("mass")
            material = replace(material, density=self._agreed(density, material.density, "density", layer))
        needs_nu = layers == 1 and "torsional-1" not in raw["frequencies"]
        has_nu = name in self.stated and stated_nu(self.stated[name]) is not None
        if needs_nu and not has_nu and (nu := self._quantity("nu")):
            nu = self._agreed(nu, material.constants.get("nu"), "nu", 0) or nu
            with located(self.values(("nu", 0))[0].place):
                material = replace(material, constants={**material.constants, "nu": nu})
        materials[name] = material
        return name

    def _material_name(self, layer: int, materials: Mapping[str, Material]) -> str:
        column = layer if ("material", layer) in self.sources or layer > 1 else 0
        name = self._text("material", column)
        spellings = {_spelling(each): each for each in (*materials, *self.stated)}
        if name in self.stated or (name and not self.stated):
            return name if name in self.stated else spellings.get(_spelling(name), name)
        if name:
            if _spelling(name) in spellings:
                return spellings[_spelling(name)]
            with located(self.values(("material", column))[0].place):
                raise unknown("material", name, self.stated)
        if len(self.stated) == 1 and layer <= 1:
            return next(iter(self.stated))
        default = {0: self.name, 1: "substrate", 2: "coating"}.get(layer, f"layer-{layer}")
        if self.stated and default not in self.stated:
            raise self._empty("material", column)
        return default

    def _agreed(self, new: Quantity | None, old: Quantity | None, key: str, layer: int) -> Quantity | None:
        if new and old and abs(new.value - old.value) > _SAME_DENSITY * abs(old.value):
            with located((self.values((key, layer)) or self.values((key, 0)))[0].place):
                cause = f"an earlier row gives this material another {key}"
                raise InputError(cause, cure="Give it one value, or give each material its own name.")
        return old or new


def _spelling(name: str) -> str:
    """Normalise a material's name, so that `Steel.` and `steel` do not part a batch in two."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")
