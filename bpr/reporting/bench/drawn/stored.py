"""Suite 2, read back from its folder."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bpr.reporting.stored import as_number, in_order, read_json, read_rows, reading

LABELS = ("controller", "family", "case", "arm", "variant", "axes", "error")
VERDICT = ("clean", "faults", "broken", "config")
FIGURES = ("ideal_distance", "ideal_angle", "end_distance", "end_swing")


@dataclass(frozen=True)
class Run:
    controller: str
    family: str
    case: int
    arm: str
    variant: str
    axes: int
    error: str
    clean: bool
    faults: list[str]
    broken: list[str]
    command: str  # that repeats it
    figures: dict[str, float]  # NaN where one does not apply


@dataclass(frozen=True)
class StoredFamily:
    description: str
    digest: str
    cases: int
    rejected: dict[str, int]  # draws, by rule


@dataclass(frozen=True)
class StoredSuite:
    title: str
    strength: float
    families: dict[str, StoredFamily]
    rules: dict[str, str]
    unranked: dict[str, str]  # the reason, by controller
    left_out: list[tuple[str, str, str]]  # controller, family and reason
    made_with: dict[str, str]
    runs: list[Run]


def read_suite(folder: Path) -> StoredSuite:
    record = read_json(folder / "bench.json")
    with reading(folder / "bench.json"):
        keys, home = list(record["keys"]), str(record["folder"])
        plugins = [word for path in record["plugins"] for word in ("--plugin", str(path))]
    with reading(folder / "results.csv"):
        rows = read_rows(folder / "results.csv", [*LABELS, *VERDICT, *FIGURES])
        runs = [
            Run(
                *(row["controller"], row["family"], int(row["case"]), row["arm"], row["variant"]),
                axes=int(row["axes"]),
                error=row["error"],
                clean={"true": True, "false": False}[row["clean"].lower()],
                faults=row["faults"].split(),
                broken=row["broken"].split(),
                command=shlex.join(["bpr", "run", f"{home}/{row['config']}", *plugins]),
                figures={name: as_number(row[name]) for name in FIGURES},
            )
            for row in in_order(rows, keys)
        ]
    with reading(folder / "bench.json"):
        setting = " ".join([record["config"], *record["overrides"]])
        return StoredSuite(
            f"Bench: {setting}, suite {record['suite']}, seed {record['seed']}",
            float(record["strength"]),
            {name: _family(**family) for name, family in record["families"].items()},
            dict(record["rules"]),
            dict(record["unranked"]),
            [(name, family, reason) for name, family, reason in record["left_out"]],
            dict(record["made_with"]),
            runs,
        )


def grouped(runs: Iterable[Run], label: str) -> dict[Any, list[Run]]:
    groups: dict[Any, list[Run]] = {}
    for run in runs:
        groups.setdefault(getattr(run, label), []).append(run)
    return groups


def _family(description: str, digest: str, cases: int, rejected: dict[str, int]) -> StoredFamily:
    counts = {rule: int(count) for rule, count in rejected.items()}
    return StoredFamily(str(description), str(digest), int(cases), counts)
