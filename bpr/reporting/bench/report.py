"""The page of a stored bench."""

from pathlib import Path

from bpr.reporting.bench.drawn.report import drawn_report
from bpr.reporting.bench.figures import scenario_figure, stability_figure
from bpr.reporting.bench.leaderboard import leaderboard, scenario_table, winners
from bpr.reporting.bench.stored import grouped, read_bench
from bpr.reporting.forms.document import Block, Picture, Report, Section
from bpr.reporting.forms.tables import Table
from bpr.reporting.stored import read_json
from bpr.text import slug

MEASURES = Table(
    "measures",
    "The measures",
    ["measure", "formula"],
    [
        ["limit broken", "on some tick, the true state or the commanded torque is past the limit"],
        ["distance", "RMS of |p − p_ideal| over the run"],
        ["jerk", "RMS of |v(t + h) − 2 v(t) + v(t − h)| / h², with h = 10 ms"],
        ["energy", "the largest of −∫ f · dp up to any time: what came out beyond what went in"],
        ["ringing", "RMS of the contact force about its mean, over the last second"],
        ["fallbacks", "solves that found no solution"],
        ["solve", "mean time from state in to command out, while the other runs share the machine"],
    ],
    "The ideal port obeys the generator, meets the same person or surface, and stops dead at the "
    "limits on position and speed.",
)
TRACES = (
    "Displacement along the ideal port's main direction, and distance from that port on a scale "
    "that is logarithmic above 1 mm."
)
MAP = (
    "Ringing of the contact force on a surface, against sensor delay and the surface's stiffness, "
    "with the observer and the guard. Dark is steady."
)


def bench_report(folder: Path) -> Report:
    if "families" in read_json(folder / "bench.json"):
        return drawn_report(folder)
    bench = read_bench(folder)
    controllers = [name for (name,) in grouped(bench.runs, "controller")]
    overview: list[Block] = [leaderboard(bench)]
    if bench.inexpressible:
        rows = [[name, kind, "cannot express it"] for name, kind in bench.inexpressible]
        caption = "These pairs were not run, so their leaderboard rows cover fewer cases."
        overview.append(
            Table("left_out", "Left out", ["controller", "generator", "why"], rows, caption)
        )
    sections = [
        Section("Leaderboard", overview),
        Section("By scenario", [winners(bench), MEASURES]),
    ]
    if bench.stability:
        picture = Picture("stability", MAP, stability_figure(bench.stability))
        sections.append(Section("Stability map", [picture]))

    for i, ((name,), runs) in enumerate(grouped(bench.runs, "scenario").items(), 1):
        file = f"{i:02}_{slug(name).replace('.', '_')}"
        picture = Picture(file, TRACES, scenario_figure(runs, controllers))
        about = [text] if (text := bench.scenarios.get(name)) else []
        sections.append(Section(name, [*about, picture, scenario_table(file, runs)]))

    failed = [
        [x.controller, x.assists, x.generator, x.scenario, x.error] for x in bench.runs if x.error
    ]
    if failed:
        columns = ["controller", "assists", "generator", "scenario", "error"]
        sections.append(Section("Failures", [Table("failures", "Failed runs", columns, failed)]))
    broke = sum(bool(run.broken) for run in bench.runs)
    verdict = f"Runs: {len(bench.runs)}. Failed: {len(failed)}. With a broken limit: {broke}."
    return Report(bench.title, verdict, not failed, sections, bench.made_with)
