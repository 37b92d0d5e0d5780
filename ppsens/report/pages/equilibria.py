"""Equilibria: a table, the phase plane and the eigenvalues."""

from collections.abc import Iterator

import numpy as np

from ppsens.report.views import Display, Plate, View, whole


def tables(view: View) -> list[Display]:
    table = view.result.equilibria
    shown = table.drop(columns=["max_real"] + ["note"] * (not table["note"].astype(bool).any()))
    return [
        whole("Equilibria", shown, 7),
        whole("Eigenvalues", view.result.eigenvalues, 7, brief=False),
    ]


def figures(view: View) -> Iterator[Plate]:
    from ppsens.report import phase, style

    points, modes = view.result.equilibria, view.result.eigenvalues.dropna()
    assert view.model
    if len(points) and len(view.model.states) > 1:
        yield phase.portrait(view, {}, nullclines=True, points=points)
    if not len(modes):
        return
    figure, axes = style.panels(1 + ("multiplier_real" in modes), height=3.0)
    entries = {}
    for i, (number, rows) in enumerate(list(modes.groupby("equilibrium"))[:16]):
        marker = "os^Dv<>P"[(i + i // 8) % 8]
        for ax, prefix in zip(axes, ("", "multiplier_"), strict=False):
            ax.plot(
                rows[f"{prefix}real"],
                rows[f"{prefix}imag"],
                marker,
                color=style.colour(i),
                alpha=0.85,
            )
        place = ", ".join(f"{points.loc[number, x]:.3g}" for x in view.model.states[:5])
        entries[f"({place})"] = style.line(style.colour(i), "", marker)
    axes[0].axvline(0, color=style.GREY, lw=0.8)
    axes[0].set(title="eigenvalues", xlabel="real part", ylabel="imaginary part")
    caption = "Eigenvalues of each equilibrium; it is stable if all lie left of the line."
    for ax in axes[1:]:
        turn = np.linspace(0, 2 * np.pi, 200)
        ax.plot(np.cos(turn), np.sin(turn), color=style.GREY, lw=0.8)
        ax.set(title="multipliers of the scheme", xlabel="real part")
        ax.set_aspect("equal", adjustable="datalim")
        caption += " Under the scheme it is stable if all multipliers lie inside the circle."
    style.legend(figure, entries)
    yield Plate("eigenvalues", caption, figure)
