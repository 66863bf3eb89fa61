"""The units that a file states once, in the rows above its table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bpr.recordings import units
from bpr.recordings.names import Column
from bpr.recordings.samples import RecordingError

SUBJECTS = {
    "force": r"forces?|kraft|kräfte|values|data|readings",
    "moment": r"torques?|(?:dreh)?moment[se]?",
    "time": r"times?|timestamps?|zeit",
}
UNIT = re.compile(rf"(?<![^\W_])(?:{units.PATTERN})(?![^\W_]|/)", re.IGNORECASE)
LABEL = r"(?<!per )\b(?:units?|einheit(?:en)?)\b"
UNMISTAKABLE = re.compile(r"[kKm]N|(?i:k?lbf|kgf|ozf|pounds|(?:kilo|milli)newtons?)")


def with_stated_unit(column: Column, kind: str, head: Sequence[str]) -> Column:
    """`kind` is one of `SUBJECTS`. A column's own unit comes first."""
    if column.unit:
        return column
    lines = [line[:500].replace("_", " ") for line in head]
    found = list(_labelled(lines, kind)) or list(_mentioned(lines, kind))
    for row, unit in found:
        if _size(unit) != _size(found[0][1]):
            raise RecordingError(
                f"the {kind} may be in {found[0][1]!r} or in {unit!r}. Write the unit in the "
                f"names of the columns, as in '{column.name or 'Fx'} [{unit}]'",
                row=row,
            )
    return replace(column, unit=found[0][1]) if found else column


def _size(unit: str) -> object:
    return units.newtons(unit) or units.newton_metres(unit) or units.SECONDS.get(unit, unit)


def _labelled(lines: Sequence[str], kind: str) -> Iterator[tuple[int, str]]:
    """As in `Force Units: kN`. What follows is the unit, even if it is not a known one."""
    subject = "force" if kind == "force" else SUBJECTS[kind]
    for row, line in enumerate(lines, 1):
        if found := re.search(rf"(?i)(?:^|[,;\t])\W*(?:{subject}) units?\W+(\w.*)", line):
            known = UNIT.match(found[1])
            yield row, known[0] if known else re.split(r"[^\w/]", found[1])[0]


def _mentioned(lines: Sequence[str], kind: str) -> Iterator[tuple[int, str]]:
    """As in `Units: kN, Nm` or `forces in lbf`, but not `range: 5 kN` or `mass in kg`."""
    for row, line in enumerate(lines, 1):
        mentions = list(UNIT.finditer(line))
        is_list = len(mentions) > 1 and not re.search(r"\w", UNIT.sub("", line))
        for found in mentions:
            unit, before, after = found[0], line[: found.start()].lower(), line[found.end() :]
            is_labelled = bool(re.search(LABEL, before))
            is_amount = re.search(r"\d ?$", before) or (
                not is_labelled and re.match(r"\W*\d", after)
            )
            is_introduced = is_labelled or is_list or re.search(r"(\bin |[(\[:=] *)$", before)
            if _kind(unit) != kind or is_amount or not is_introduced:
                continue
            is_mass = unit.lower() == "kg" and len(mentions) > 1  # as in `Units: m, kg, s`
            if (
                UNMISTAKABLE.fullmatch(unit)
                or re.search(rf"\b(?:{SUBJECTS[kind]})\b", before)
                or ((is_list or re.match(rf"\W*{LABEL}", before)) and not is_mass)
            ):
                yield row, unit


def _kind(unit: str) -> str:
    if unit.lower() in units.SECONDS:
        return "time"
    return "moment" if units.newton_metres(unit) else "force"
