"""equilibria.csv and eigenvalues.csv."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppsens.results.columns import column_for
from ppsens.studies.equilibria import wording
from ppsens.studies.equilibria.compute import Analysed

_COLUMNS = ("stable", "type", "max_real", "eigenvalues", "note")
_TAKEN = (*_COLUMNS, "spectral_radius", "map_stable", "dt_limit")


def equilibria(states: Sequence[str], points: list[Analysed]) -> pd.DataFrame:
    if not points:
        columns = [*(column_for(state, _TAKEN) for state in states), *_COLUMNS]
        return pd.DataFrame(columns=columns, dtype=float)
    return pd.DataFrame([_row(point) for point in points])


def eigenvalues(points: list[Analysed]) -> pd.DataFrame:
    if not points:
        return pd.DataFrame(columns=["equilibrium", "real", "imag"], dtype=float)
    parts = [_modes(number, point) for number, point in enumerate(points)]
    return pd.concat(parts, ignore_index=True)


def _row(point: Analysed) -> dict[str, object]:
    row: dict[str, object] = {
        **{column_for(state, _TAKEN): value for state, value in point.place.items()},
        "stable": point.stable,
        "type": point.type,
        "max_real": point.leading if point.eigenvalues.size else np.nan,
        "eigenvalues": _as_text(point.eigenvalues),
        "note": wording.note(point),
    }
    if point.scheme:
        row["spectral_radius"] = point.scheme.spectral_radius
        row["map_stable"] = point.scheme.stable
        if point.scheme.longest_step is not None:
            row["dt_limit"] = point.scheme.longest_step
    return row


def _modes(number: int, point: Analysed) -> pd.DataFrame:
    values = point.eigenvalues
    table = pd.DataFrame({"equilibrium": number, "real": values.real, "imag": values.imag})
    if point.scheme:
        table["multiplier_real"] = point.scheme.multipliers.real
        table["multiplier_imag"] = point.scheme.multipliers.imag
    return table


def _as_text(values: np.ndarray) -> str:
    """As in "[-0.1 ± 2i, -3]"."""
    parts = [
        f"{value.real:.6g} ± {value.imag:.6g}i" if value.imag else f"{value.real:.6g}"
        for value in values[np.isfinite(values) & (values.imag >= 0)]
    ]
    return f"[{', '.join(parts)}]"
