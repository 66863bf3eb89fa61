"""`bpr bench`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bpr.cli.sweep import Jobs, Scheduler, exit_on_failures, print_table
from bpr.cli.terminal import Out, Plugins, out, progress_bar, tell
from bpr.errors import InputError
from bpr.studies.bench import suite
from bpr.text import printable, slug

ONE, TWO = "Suite 1", "Suite 2"  # the panels of the help
MAX_CASES = 10_000


def bench(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CONFIG] [KEY=VALUE]...",
            help=f"The robot, behavior and limits; {suite.CONFIG} if unset. Then overrides.",
        ),
    ] = None,
    version: Annotated[
        int,
        typer.Option(
            "--suite", metavar="1|2", min=1, max=2, help="1 has fixed scenarios, and 2 draws cases."
        ),
    ] = 1,
    controllers: Annotated[
        list[str] | None,
        typer.Option(
            "--controller", metavar="NAME", help="A contender, file or kind; repeat for more."
        ),
    ] = None,
    scenarios: Annotated[
        list[str] | None,
        typer.Option(
            "--scenario",
            metavar="NAME",
            help="A name or file; the whole suite if unset.",
            rich_help_panel=ONE,
        ),
    ] = None,
    folder: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    factorial: Annotated[
        bool,
        typer.Option(
            "--factorial",
            help="Also try the observer and the guard each alone.",
            rich_help_panel=ONE,
        ),
    ] = False,
    stability: Annotated[
        bool | None,
        typer.Option(
            "--map/--no-map",
            help="The stability map; by default, with the whole suite.",
            rich_help_panel=ONE,
        ),
    ] = None,
    families: Annotated[
        list[str] | None,
        typer.Option(
            "--family", metavar="NAME", help="A name or file; repeat for more.", rich_help_panel=TWO
        ),
    ] = None,
    cases: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=MAX_CASES,
            help=f"For each family; {suite.CASES} if unset.",
            rich_help_panel=TWO,
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="S", min=0, help="Of the cases; 0 if unset.", rich_help_panel=TWO),
    ] = None,
    arms: Annotated[
        list[str] | None,
        typer.Option(
            "--arm", metavar="NAME", help="ideal or realistic; both if unset.", rich_help_panel=TWO
        ),
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Compare controllers on a standard suite. Repeat the command to resume it.

    Example: bpr bench --suite 2 --controller faithful --controller cbf --family press
    """
    from bpr.config.keys.controllers import CONTROLLERS
    from bpr.config.plugins.loading import load_plugin
    from bpr.reporting.forms.tables import Table

    of_one = {"--scenario": scenarios, "--factorial": factorial or None, "--map": stability or None}
    of_two = {"--family": families, "--cases": cases, "--seed": seed, "--arm": arms}
    for option, value in (of_two if version == 1 else of_one).items():
        if value is not None:
            raise InputError(f"{option}: is for suite {3 - version}. Pass --suite {3 - version}.")
    words = list(arguments or [])
    named = bool(words) and ("=" not in words[0] or words[0].endswith((".yaml", ".yml")))
    config = words.pop(0) if named else suite.CONFIG
    added = [kind for plugin in plugins or [] for kind in load_plugin(plugin)]
    # With no contender named, a plugin's controllers join the standard ones.
    standard = suite.CONTROLLERS if version == 1 else suite.CONTENDERS
    controllers = controllers or [*standard, *(x for x in added if x in CONTROLLERS.specs)]
    name = "bench" if version == 1 else "bench2"
    folder = folder or Path("outputs", f"{name}-{slug(Path(config).stem)}" if named else name)
    options: dict[str, Any] = {
        "jobs": jobs,
        "scheduler": scheduler,
        "plugins": plugins or [],
        "say": tell,
    }

    if version == 1:
        from bpr.studies.bench.plan import Bench
        from bpr.studies.bench.run import run_bench

        plan = Bench(config, words, controllers, scenarios or suite.SCENARIOS, factorial)
        stability = not scenarios if stability is None else stability
        with progress_bar("Running the bench") as progress:
            results, report = run_bench(plan, folder, stability, progress=progress, **options)
    else:
        from bpr.studies.bench.contenders import read_contenders
        from bpr.studies.bench.drawn.cases import Setup
        from bpr.studies.bench.drawn.plan import DrawnBench
        from bpr.studies.bench.drawn.run import run_drawn

        size = cases or suite.CASES, seed or 0
        drawn = DrawnBench(
            Setup(config, words), read_contenders(controllers), families or [], *size, arms or []
        )
        for (_, family), reason in drawn.left_out.items():
            tell(f"The family {family} has six axes, and is left out: {reason}.")
        with progress_bar("Drawing cases") as progress:
            drawn.draw(folder, progress)
        with progress_bar("Running the bench") as progress:
            results, report = run_drawn(drawn, folder, progress=progress, **options)

    for section in report.sections:
        for table in section.blocks if section.title.startswith("Leaderboard") else []:
            if isinstance(table, Table):
                print_table(table)
                out.print(table.caption)
    out.print(printable(f"{report.verdict} The page is {folder / 'report.html'}"), soft_wrap=True)
    exit_on_failures(results.failures())
