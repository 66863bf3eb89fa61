"""Suite 2, run and stored."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bpr.config.keys.run import FORMAT
from bpr.config.keys.spec import Files
from bpr.config.reading.reader import dump
from bpr.reporting.bench.report import bench_report
from bpr.reporting.forms.document import Report
from bpr.reporting.forms.tables import Cell, cell
from bpr.reporting.forms.writer import REPORT_FILES, write_report
from bpr.storage import OutputFolder
from bpr.studies.bench import suite
from bpr.studies.bench.drawn.plan import DrawnBench
from bpr.studies.bench.drawn.rules import RULES
from bpr.studies.fingerprint import made_with
from bpr.studies.job import Outcome
from bpr.studies.results import Labels, Results
from bpr.studies.runner import Point, run_points
from bpr.text import slug

if TYPE_CHECKING:
    from bpr.result import Result

KEY = ("controller", "family", "case", "arm")  # what tells a row from the others
# The columns of results.csv, by the field of `Ending` that each holds.
FIGURES = {
    "travel": "travel",
    "swing": "end_swing",
    "force_swing": "end_force_swing",
    "distance": "end_distance",
    "force_error": "end_force_error",
}


def run_drawn(
    bench: DrawnBench, folder: Path, plugins: Sequence[Path] = (), **options: Any
) -> tuple[Results, Report]:
    """Writes the tables, each run's config and the report. See `run_points` for the options."""
    output, configs = OutputFolder(folder, "bench"), Files()

    def points() -> Iterator[Point]:
        for point in bench.points():
            path, inputs = _config_path(point.labels), Files()
            configs[path] = dump(point.config.stored(inputs)).encode()
            configs.update({f"{path.rpartition('/')[0]}/{x}": inputs[x] for x in inputs})
            yield point
        output.check(["results.csv", "bench.json", *REPORT_FILES, *configs])

    results = run_points(points(), folder, plugins=plugins, measure=measure, **options)
    record = {
        "format": FORMAT,
        "suite": suite.DRAWN,
        "config": Path(bench.setup.config).stem,
        "overrides": list(bench.setup.overrides),
        "seed": bench.seed,
        "strength": bench.setup.strength,
        "folder": folder.as_posix(),
        "plugins": [plugin.as_posix() for plugin in plugins],
        "families": {family.name: bench.describe(family) for family in bench.families},
        "rules": RULES,
        "unranked": bench.unranked,
        "left_out": [[*names, reason] for names, reason in bench.left_out.items()],
        "made_with": made_with(options.get("scheduler")),
        "keys": [{x: labels[x] for x in KEY} for labels, _ in results.points],
    }
    with output.publish() as staging:
        for name, content in configs.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)
        results.write_csv(staging / "results.csv", _verdict)
        (staging / "bench.json").write_text(json.dumps(record, separators=(",", ":")) + "\n")
        write_report(report := bench_report(staging), staging)
    return results, report


def measure(result: "Result") -> dict[str, Any]:
    from bpr.measures.clean import ending

    found = ending(result.trace, result.ideal)
    figures = {column: getattr(found, field) for field, column in FIGURES.items()}
    known = {column: x if math.isfinite(x) else None for column, x in figures.items()}
    return {"faults": found.faults, "broken": found.broken} | known


def is_clean(outcome: Outcome) -> bool:
    return not outcome.error and not outcome.measured["faults"]


def _verdict(labels: Labels, outcome: Outcome) -> dict[str, Cell]:
    measured = outcome.measured or {"faults": ["failed"], "broken": []}
    return {
        "clean": cell(is_clean(outcome)),
        "faults": " ".join(measured["faults"]),
        "broken": " ".join(measured["broken"]),
        **{column: measured.get(column) for column in FIGURES.values()},
        "config": _config_path(labels),
    }


def _config_path(labels: Labels) -> str:
    case = f"{slug(labels['family'])}-{labels['case']}"
    return f"cases/{case}/{slug(labels['controller'])}-{labels['arm']}.yaml"
