"""A result as compact text."""

import shutil
import textwrap
from collections.abc import Mapping
from pathlib import Path

from ppsens import words
from ppsens.report.views import Display, View, is_numeric
from ppsens.results.result import Result

# About one screen. The files hold the rest.
_MOST_ROWS = 40
_MOST_COLUMNS = 12
_WIDEST_PROSE = 100  # characters; longer lines are hard to read


def render(result: Result) -> str:
    blocks = [table(display) for display in View(result).displays() if display.brief]
    if result.findings:
        blocks.append(_bullets("Findings", result.findings))
    if result.warnings:
        blocks.append(_bullets("Warnings", result.warnings))
    closing = []
    counts = result.manifest["counts"]
    if counts.get("runs"):
        closing.append(_runs(counts))
    if result.path:
        closing.append(_saved_in(result.path))
    return "\n\n".join([*blocks, " ".join(closing)])


def table(display: Display) -> str:
    rows = [row[:_MOST_COLUMNS] for row in (display.header, *display.rows[:_MOST_ROWS])]
    columns = [_aligned(*column) for column in zip(*rows, strict=True)]
    lines = [display.title]
    lines += ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if len(display.rows) > _MOST_ROWS:
        lines.append(f"  ({len(display.rows) - _MOST_ROWS} more rows in the file)")
    if len(display.header) > _MOST_COLUMNS:
        lines.append(f"  ({len(display.header) - _MOST_COLUMNS} more columns in the file)")
    return "\n".join(lines)


def _aligned(heading: str, *cells: str) -> list[str]:
    column = [heading, *cells]
    width = max(map(len, column))
    pad = str.rjust if is_numeric(cells) else str.ljust
    return [pad(cell, width) for cell in column]


def _bullets(title: str, sentences: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        width=min(shutil.get_terminal_size().columns, _WIDEST_PROSE),
        initial_indent="- ",
        subsequent_indent="  ",
        break_on_hyphens=False,
    )
    return "\n".join([title, *map(wrapper.fill, sentences)])


def _runs(counts: Mapping[str, int]) -> str:
    parts = [words.counted(counts["runs"], "run")]
    parts += [f"{counts[key]:,} {key}" for key in ("failed", "undetermined") if key in counts]
    return f"{', '.join(parts)}."


def _saved_in(folder: Path) -> str:
    if folder.is_relative_to(Path.cwd()):
        folder = folder.relative_to(Path.cwd())
    if (folder / "report.html").exists():
        return f"Saved in {folder} (open report.html)"
    return f"Saved in {folder}"
