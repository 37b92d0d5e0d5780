"""Equilibria: a table, the phase plane and the eigenvalues."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import phase, style
from ppsens.report.views import Display, Plate, View, whole
from ppsens.results.columns import column_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_MARKERS = "os^Dv<>P"
# What a legend has room for.
_MOST_EQUILIBRIA = 16
_MOST_COORDINATES = 5


def tables(view: View) -> list[Display]:
    table = view.result.equilibria.drop(columns="max_real")
    if not table["note"].astype(bool).any():
        table = table.drop(columns="note")
    displays = [whole("Equilibria", table, digits=7)]
    if "emptied" in view.result.tables:
        emptied = view.result.emptied.drop(columns="max_real")
        displays.append(whole("States of rest with an emptied population", emptied, digits=7))
    displays.append(whole("Eigenvalues", view.result.eigenvalues, digits=7, brief=False))
    if "search" in view.result.tables:
        displays.append(whole("Starts of Newton's method", view.result.search, brief=False))
    return displays


def figures(view: View) -> Iterator[Plate]:
    equilibria = view.result.equilibria
    if not equilibria.empty and len(view.states) > 1:
        yield phase.portrait(view, {}, nullclines=True, equilibria=equilibria)
    eigenvalues = view.result.eigenvalues.dropna()
    if not eigenvalues.empty:
        yield _spectra(view, eigenvalues)


def _spectra(view: View, eigenvalues: DataFrame) -> Plate:
    """Eigenvalues, and beside them the multipliers if there is a fixed-step scheme."""
    has_scheme = "multiplier_real" in eigenvalues
    figure, axes = style.panels(2 if has_scheme else 1, height=3.0)
    entries = {}
    shown = itertools.islice(eigenvalues.groupby("equilibrium"), _MOST_EQUILIBRIA)
    for i, (equilibrium, rows) in enumerate(shown):
        marker = style.staggered(_MARKERS, i)
        colour = style.colour(i)
        for ax, prefix in zip(axes, ("", "multiplier_"), strict=False):
            ax.plot(rows[f"{prefix}real"], rows[f"{prefix}imag"], marker, color=colour, alpha=0.85)
        point = view.result.equilibria.loc[equilibrium]
        place = ", ".join(
            f"{point[column_of(state, point)]:.3g}" for state in view.states[:_MOST_COORDINATES]
        )
        entries[f"({place})"] = style.line(colour, "", marker)
    axes[0].axvline(0, color=style.GREY, lw=0.8)
    axes[0].set(title="eigenvalues", xlabel="real part", ylabel="imaginary part")
    caption = "Eigenvalues of each equilibrium; it is stable if all lie left of the line."
    if has_scheme:
        _frame_multipliers(axes[1])
        caption += " Under the scheme it is stable if all multipliers lie inside the circle."
    style.legend(figure, entries)
    return Plate("eigenvalues", caption, figure)


def _frame_multipliers(ax: Axes) -> None:
    angles = np.linspace(0, 2 * np.pi, 200)
    ax.plot(np.cos(angles), np.sin(angles), color=style.GREY, lw=0.8)
    ax.set(title="multipliers of the scheme", xlabel="real part")
    ax.set_aspect("equal", adjustable="datalim")
