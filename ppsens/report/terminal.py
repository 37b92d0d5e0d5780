"""A result as compact text."""

import re
import shutil
import textwrap
from pathlib import Path

from ppsens.report.views import Display, View
from ppsens.results.result import Result

_MOST_ROWS, _MOST_COLUMNS = 40, 12


def is_numeric(cells: list[str]) -> bool:
    return all(re.match(r"[-+<]? ?\.?\d|-$|$|-?inf", cell) for cell in cells)


def table(display: Display) -> str:
    rows = [row[:_MOST_COLUMNS] for row in (display.header, *display.rows[:_MOST_ROWS])]
    columns = []
    for cells in map(list, zip(*rows, strict=True)):
        width = max(map(len, cells))
        columns.append([(c.rjust if is_numeric(cells[1:]) else c.ljust)(width) for c in cells])
    lines = [display.title, *("  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True))]
    cut = {"rows": len(display.rows) - _MOST_ROWS, "columns": len(display.header) - _MOST_COLUMNS}
    return "\n".join(
        lines + [f"  ({n} more {what} in the file)" for what, n in cut.items() if n > 0]
    )


def render(result: Result) -> str:
    width = min(shutil.get_terminal_size().columns, 100)

    def bullets(title: str, sentences: list[str]) -> list[str]:
        lines = [
            textwrap.fill(
                s, width, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
            )
            for s in sentences
        ]
        return ["\n".join([title, *lines])] if lines else []

    blocks = [table(display) for display in View(result).displays() if display.brief]
    blocks += bullets("Findings", result.findings) + bullets("Warnings", result.warnings)
    counts = result.manifest["counts"]
    last = [f"{counts['runs']:,} run{'s' * (counts['runs'] != 1)}"] if counts.get("runs") else []
    last += [
        f"{counts[key]:,} {key}" for key in ("failed", "undetermined") if last and key in counts
    ]
    closing = [", ".join(last) + "."] if last else []
    if path := result.path:
        path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        closing.append(f"Saved in {path}" + " (open report.html)" * (path / "report.html").exists())
    return "\n\n".join([*blocks, " ".join(closing)])
