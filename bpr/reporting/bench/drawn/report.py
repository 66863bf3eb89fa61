"""The page of suite 2. Families with different numbers of axes are never pooled."""

from pathlib import Path

from bpr.measures import clean, stops
from bpr.reporting.bench.drawn.figures import distances_figure, shares_figure
from bpr.reporting.bench.drawn.standings import Standings
from bpr.reporting.bench.drawn.stored import StoredSuite, grouped, read_suite
from bpr.reporting.forms.document import Block, Picture, Report, Section
from bpr.reporting.forms.tables import Cell, Table

CLEAN = Table(
    "clean",
    "What is not clean",
    ["fault", "the run"],
    [
        ["failed", "diverged, or could not be run"],
        ["limit", "passed a limit"],
        ["stuck", f"covered under {clean.TRAVEL:.0%} of the ideal port's farthest displacement"],
        ["swings", f"ends with {1e3 * clean.SWING:g} mm or more of to and fro"],
        ["rings", f"ends with {clean.UNSTEADY:g} N or more of to and fro in the contact force"],
        ["place", f"ends over {1e3 * clean.DISTANCE:g} mm from the ideal port"],
        ["force", f"ends over {clean.FORCE_ERROR:g} N from the ideal port's contact force"],
    ],
    f"The end is the last {clean.WINDOW:g} s. To and fro that the ideal port shares is not blamed. "
    "Where a joint's limit holds the ideal port back, the place depends on the posture, so a port "
    "is judged by how much farther it is held back. With six axes, angles and moments "
    f"count at a radius of {stops.LEVER:g} m.",
)
SHARES = "The share of clean cases, with its 95 % interval."
DISTANCES = "How many cases end, or stay, within each distance. Higher and farther left is better."


def drawn_report(folder: Path) -> Report:
    suite = read_suite(folder)
    controllers, parts = list(grouped(suite.runs, "controller")), grouped(suite.runs, "axes")
    sections, leads = [], []
    for axes, runs in sorted(parts.items()):
        standings = Standings(runs, suite.unranked)
        of_axes = f", {axes} axes" if len(parts) > 1 or axes != 3 else ""
        sections += [
            Section(section.title + of_axes, section.blocks)
            for section in _comparison(standings, controllers)
        ]
        leads.append(f"Clean{of_axes}: {sum(run.clean for run in runs)} of {len(runs)} runs.")
    sections.append(Section("Cases and rules", _cases(suite)))

    failed: list[list[Cell]] = [[x.controller, x.error, x.command] for x in suite.runs if x.error]
    if failed:
        table = Table("failures", "Failed runs", ["controller", "error", "to repeat it"], failed)
        sections.append(Section("Failures", [table]))
    rejected = sum(sum(family.rejected.values()) for family in suite.families.values())
    draws = rejected + sum(family.cases for family in suite.families.values())
    verdict = (
        f"{' '.join(leads)} Failed: {len(failed)}. "
        f"Draws rejected: {rejected} of {draws} ({100 * rejected / draws:.3g} %)."
    )
    return Report(suite.title, verdict, not failed, sections, suite.made_with)


def _comparison(standings: Standings, controllers: list[str]) -> list[Section]:
    shares = Picture(f"clean{standings.suffix}", SHARES, shares_figure(standings))
    figure = distances_figure(standings, controllers)
    pairs = standings.differences()
    return [
        Section("Leaderboard", [standings.leaderboard(), shares, standings.faults()]),
        Section("By family", [standings.by_family(arm) for arm in standings.arms]),
        Section("Distances", [Picture(f"distances{standings.suffix}", DISTANCES, figure)]),
        *([Section(pairs.title, [pairs])] if pairs.rows else []),
        Section("Worst cases", [standings.worst()]),
    ]


def _cases(suite: StoredSuite) -> list[Block]:
    axes = {run.family: run.axes for run in suite.runs}
    families: list[list[Cell]] = []
    for name, x in suite.families.items():
        rejected = sum(x.rejected.values())
        share = round(100 * rejected / (rejected + x.cases), 1)
        why = ", ".join(f"{rule} {count}" for rule, count in x.rejected.items()) or None
        families.append([name, x.description, axes.get(name), x.cases, share, why, x.digest])
    columns = ["family", "its cases", "axes", "cases", "rejected (%)", "by rule", "version"]
    caption = "Results compare only where the families have the same versions."
    if suite.strength != 1:
        caption += f" Loads, gains and surfaces are {suite.strength:g} times the FR3's."
    rules: list[list[Cell]] = [[name, text] for name, text in suite.rules.items()]
    blocks: list[Block] = [
        Table("cases", "Families", columns, families, caption),
        CLEAN,
        Table("rules", "What rejects a draw", ["rule", "when"], rules, "None knows a controller."),
    ]
    if suite.left_out:
        columns, caption = ["controller", "family", "why"], "These cases were not run."
        blocks.append(Table("left_out", "Left out", columns, suite.left_out, caption))
    return blocks
