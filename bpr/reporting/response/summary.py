"""A frequency response's summary for the terminal."""

from collections.abc import Mapping
from typing import Any

from rich.console import Group
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from bpr.text import printable


def response_summary(summary: Mapping[str, Any]) -> Group:
    lowest, highest = summary["frequencies"][0], summary["frequencies"][-1]
    title = Text(printable(f"{summary['name']}, {lowest:g} to {highest:g} Hz"), "bold")
    table = Table("axis", "bandwidth (Hz)", "not passive (Hz)", title=title, min_width=56)
    for name, figures in summary["axes"].items():
        if (width := figures["bandwidth"]) is None:
            shown = f"under {lowest:g}"
        else:
            shown = f"{highest:g} or more" if width == highest else f"{width:.3g}"
        bands = ", ".join(f"{low:.3g} to {high:.3g}" for low, high in figures["not_passive"])
        table.add_row(name, shown, bands or "none found")
    verdict = Panel("The measurement was linear.", border_style="green")
    if summary["warnings"]:
        text = Text(printable("\n".join(summary["warnings"])), "bold red")
        heading = "FAILED" if summary["status"] == "failed" else "WARNING"
        verdict = Panel(text, title=heading, border_style="red")
    return Group(table, *map(Text, summary["notes"]), verdict)
