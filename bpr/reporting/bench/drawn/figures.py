"""The clean shares with their intervals, and the distances as distributions."""

import numpy as np
from matplotlib.figure import Figure

from bpr.reporting.bench.drawn import intervals
from bpr.reporting.bench.drawn.standings import Standings, thousandths
from bpr.reporting.bench.figures import DASHES
from bpr.reporting.forms.style import COLORS, label, panels, shared_legend

SHOWN = (0.01, 1000.0)  # mm or mrad


def shares_figure(standings: Standings) -> Figure:
    names = list(standings.runs)
    figure, ((axes,),) = panels(1, 1, (8, 0.36 * len(names) + 1.3))
    for i, arm in enumerate(standings.arms):
        found = [[x.clean for x in runs if x.arm == arm] for runs in standings.runs.values()]
        value, low, high = 100 * np.array([intervals.share(clean) for clean in found]).T
        rows = np.arange(len(names)) + 0.28 * (i - (len(standings.arms) - 1) / 2)
        errors = np.maximum([value - low, high - value], 0)
        axes.errorbar(value, rows, xerr=errors, fmt="os"[i % 2], ms=4, label=f" {label(arm)} arm")
    marked = [label(x) + " (not ranked)" * (x in standings.unranked) for x in names]
    axes.set_yticks(range(len(names)), marked)
    axes.set(xlim=(-2, 102), ylim=(len(names) - 0.5, -0.5), xlabel="clean cases (%)")
    shared_legend(figure)
    return figure


def distances_figure(standings: Standings, controllers: list[str]) -> Figure:
    """`controllers` fixes the colours, so that they are the same in every figure."""
    titles = {
        quantity: f"{word} from the ideal port, RMS over the run ({unit})"
        for quantity, (word, unit) in standings.distances.items()
    }
    titles["end_distance"] = f"distance{' or arc' * standings.turns} from it, at the end (mm)"
    size = 5.5 * len(standings.arms), 3.2 * len(titles)
    figure, grid = panels(len(titles), len(standings.arms), size, sharey=True)
    for (quantity, title), row in zip(titles.items(), grid, strict=True):
        for arm, axes in zip(standings.arms, row, strict=True):
            for name, runs in standings.runs.items():
                values = np.sort(thousandths([x for x in runs if x.arm == arm], quantity))
                steps = [SHOWN[0], *np.clip(values[values < SHOWN[1]], *SHOWN), SHOWN[1]]
                within = 100 * np.searchsorted(values, steps, side="right") / len(values)
                lap, color = divmod(controllers.index(name), len(COLORS))
                style = {"color": COLORS[color], "ls": DASHES[lap % len(DASHES)], "lw": 1.3}
                axes.step(steps, within, where="post", label=" " + label(name), **style)
            axes.set(xscale="log", xlim=SHOWN, ylim=(-2, 102))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.set_xlabel(title)
        row[0].set_ylabel("cases within it (%)")
    for arm, axes in zip(standings.arms, grid[0], strict=True):
        axes.set_title(f"{label(arm)} arm", fontsize=10)
    shared_legend(figure, 2 * len(standings.arms) + 1)
    return figure
