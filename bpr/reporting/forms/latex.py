"""A report and its tables in LaTeX that pdfLaTeX compiles, whatever the text holds."""

from collections.abc import Iterator, Sequence

from bpr.reporting.forms.document import Block, Picture, Report
from bpr.reporting.forms.tables import Table, show

ROWS_PER_PAGE = 44
ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*-"},  # else an option, or a ligature
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "²": "$^2$", "·": r"$\cdot$", "×": r"$\times$"},
    **{"–": "--", "−": "$-$", "±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$", "…": r"\dots{}"},
}
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\newsavebox{\fitbox}
\newcommand{\fit}[1]{\sbox{\fitbox}{\small#1}%
  \ifdim\wd\fitbox>\linewidth\resizebox{\linewidth}{!}{\usebox{\fitbox}}\else\usebox{\fitbox}\fi}
\begin{document}
\sloppy"""
LONGEST_CELL = 120  # TeX cannot hold a box of any width


def latex_text(text: str) -> str:
    """A character that the standard fonts lack is spelled as its code point."""
    return "".join(
        ESCAPES.get(x) or (x if x.isascii() or "À" <= x <= "ÿ" else f"(U+{ord(x):04X})")
        for x in show(text)
    )


def latex_table(table: Table, rows: slice = slice(None)) -> str:
    """A `tabular` for `\\input`. It needs the booktabs package."""
    alignment = "".join("r" if numeric else "l" for numeric in table.numeric())
    return "\n".join(
        [
            rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
            r"\toprule",
            _row(table.columns),
            r"\midrule",
            *(_row([show(cell) for cell in row]) for row in table.rows[rows]),
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )


def latex_report(report: Report) -> str:
    parts = [PREAMBLE, rf"{{\LARGE {latex_text(report.title)}\par}}", latex_text(report.verdict)]
    for section in report.sections:
        parts.append(rf"\section*{{{latex_text(section.title)}}}")
        parts += [part for block in section.blocks for part in _block(block)]
    made_with = ", ".join(f"{name} {value}" for name, value in report.made_with.items())
    return "\n\n".join([*parts, latex_text(f"Made with {made_with}."), r"\end{document}"])


def _row(cells: Sequence[str]) -> str:
    cut = (x if len(x) <= LONGEST_CELL else x[:LONGEST_CELL] + "…" for x in cells)
    return " & ".join(map(latex_text, cut)) + r" \\"


def _block(block: Block) -> Iterator[str]:
    if isinstance(block, str):
        yield latex_text(block)
    elif isinstance(block, Picture):
        picture = rf"\includegraphics[width=0.85\linewidth]{{figures/{block.name}.pdf}}"
        yield _together(picture, rf"\small {latex_text(block.caption)}")
    else:
        title = rf"\textbf{{{latex_text(block.title)}.}} {latex_text(block.caption)}"
        for start in range(0, len(block.rows), ROWS_PER_PAGE):
            page = latex_table(block, slice(start, start + ROWS_PER_PAGE))
            yield _together("" if start else title, rf"\fit{{{page}}}")


def _together(above: str, below: str) -> str:
    """With no page break between them."""
    lines = r"\begin{minipage}{\linewidth}", above, r"\par\smallskip", below, r"\end{minipage}"
    return "\n".join(lines) + r"\medskip"
