"""Recognises a row that sums up others by its arithmetic, whatever it is called."""

import math
import re
import statistics
from collections.abc import Iterator, Sequence

from mnet.study.io.table.blocks import Block
from mnet.study.io.table.cells import rough_number
from mnet.study.io.table.grid import Record
from mnet.study.io.table.words import words_of
from mnet.study.model import MAX_SPECIMENS

_BY_CHANCE = 0.01  # that a table's own bar is taken for a summary
_READINGS = 20  # of one bar


def is_summary(
    block: Block, at: int, kept: Sequence[Record], since: int, columns: list[int], label: str
) -> bool | None:
    """Say whether record `at` is a statistic, in all `columns`, of bars above it or, if it leads them, below.

    `kept` are the bars so far, and `since` how many of them came before the last note or summary.
    A word among numbered bars needs only to match, or to say that it is one. Any other label needs a match
    that is unlikely by chance; if the last row's is not, the answer is None.
    """
    record, below = block.records[at], block.records[at + 1 : at + 31]
    name = next((each.index for each in block.columns.values() if each.keys == [("name", 0)]), 0)
    others = [row[name].text for row in (kept[-5:] or below[:2]) if name in row]
    among_numbered, words = all(map(_is_numbered, others)), words_of(label)
    following = [row[name].text for row in below[:1] if row.keys() >= {name, *columns}]
    is_last = not any(_is_numbered(each) if among_numbered else not _says_so(each) for each in following)
    if (said := _says_so(label)) and (among_numbered or "nominal" in words or (is_last and "mean" in words)):
        return True
    is_word = said or (among_numbered and not _is_numbered(label))
    if not label:  # where every row has a name, a last one with none stands out like a word
        is_word = is_last and all(name in row for row in kept[-MAX_SPECIMENS:])
    # More rows than a study has bars are readings. Looking back on all would take time as their square.
    start = len(kept) - _READINGS if len(kept) > MAX_SPECIMENS and not is_word else 0
    groups = [*_groups(block, record, kept[start:], kept[max(start, since) :])]
    groups += [below[:count] for count in range(2, len(below) + 1) if is_word and not kept[since:]]
    chance = min(_chance(record, rows, columns) for rows in groups)
    if chance <= (1 if is_word else _BY_CHANCE / len(block.records)):
        return True
    return None if chance <= 1 and is_last and (name or not below) else False


def _says_so(label: str) -> bool:
    words = set(words_of(re.sub(r"[(\[].*", "", label))) - {"filler"}
    return "mean" in words or set() < words <= {"statistic", "total", "nominal"}


def _is_numbered(label: str) -> bool:
    return bool(re.search(r"\d|^[A-Z]$|^[IVX]+$", re.sub(r"[(\[].*|n ?= ?\d+", "", label)))


def _groups(
    block: Block, record: Record, kept: Sequence[Record], recent: Sequence[Record]
) -> Iterator[Sequence[Record]]:
    """Yield the bars since the last break, all so far, and those of one material or name."""
    yield from (recent, kept)
    for index in (each.index for each in block.columns.values() if kept and each.keys and each.si is None):
        for text in {row[index].text for row in (record, kept[-1]) if index in row}:
            yield [row for row in kept if index in row and row[index].text == text]


def _chance(record: Record, rows: Sequence[Record], columns: list[int]) -> float:
    """Return the chance that a bar matches a statistic of `rows` as `record` does; infinite if it matches none."""
    matching, chance = set(range(12)), 1.0
    for index in columns:
        own, step = rough_number(record[index].text)
        numbers = [rough_number(row[index].text) for row in rows if index in row]
        if (n := len(values := [value for value, _ in numbers if not math.isnan(value)])) < 2:
            return math.inf
        mean, least, most = sum(values) / n or math.nan, min(values), max(values)
        s = math.dist(values, [mean] * n) / math.sqrt(n - 1)
        found = [least, most, statistics.median(values), mean, n * mean, most - least, n]
        found += [s, s * math.sqrt(1 - 1 / n), s / math.sqrt(n), s / mean, 100 * s / mean]
        slack = 0.51 * step + 0.5 * min(step for _, step in numbers)
        if not (matching := {i for i in matching if abs(found[i] - own) <= slack}):
            return math.inf
        # Two or three bars say little of their spread, so a fourth may lie well within it.
        chance *= min(1, 4 * slack / max(most - least, abs(own - mean), slack))
    alike = (all(i in row and row[i].text == record[i].text for i in columns) for row in rows)
    return math.inf if any(alike) else chance  # a bar just like another is no summary of two
