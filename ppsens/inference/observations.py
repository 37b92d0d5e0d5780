"""Counts over time, and how they scatter round a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs import cells
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.tables import Table, lines_in_words, read_table
from ppsens.model.expr import ZERO, Expr, sym
from ppsens.model.model import Model
from ppsens.notices import notify

KINDS = ("lognormal", "normal", "poisson")
MAX_TIMES = 20_000
_TIME_NAMES = ("t", "time", "year", "date", "day", "week", "month")


@dataclass(frozen=True)
class Series:
    name: str
    column: str
    formula: Expr  # what the model says the column measures
    at: np.ndarray  # positions in the times
    values: np.ndarray
    kind: str
    sigma: float | Distribution | None  # None for Poisson errors

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """On the scale where errors are of one size."""
        with np.errstate(all="ignore"):
            if self.kind == "normal":
                return values
            return np.log(values) if self.kind == "lognormal" else np.sqrt(values)

    def misfit(
        self, expected: np.ndarray, sigma: Any, values: np.ndarray | None = None
    ) -> np.ndarray:
        """Signed residuals, (observations, runs), whose squares add up to the deviance."""
        seen = self.values[:, None] if values is None else values
        if self.kind != "poisson":
            return (self.scaled(seen) - self.scaled(expected)) / sigma
        from scipy.special import kl_div

        return np.sign(seen - expected) * np.sqrt(2 * np.maximum(kl_div(seen, expected), 0))

    def log_likelihood(self, expected: np.ndarray, sigma: Any) -> np.ndarray:
        """Up to a constant."""
        spread = 0.0 if self.kind == "poisson" else len(self.values) * np.log(sigma)
        return -0.5 * (self.misfit(expected, sigma) ** 2).sum(axis=0) - spread

    def imitate(self, expected: np.ndarray, sigma: Any, random: np.random.Generator) -> np.ndarray:
        """Counts that the model could have given."""
        if self.kind == "poisson":
            return random.poisson(np.clip(np.nan_to_num(expected), 0, 1e15)).astype(float)
        errors = sigma * random.standard_normal(expected.shape)
        return expected * np.exp(errors) if self.kind == "lognormal" else expected + errors


@dataclass(frozen=True)
class Observations:
    times: np.ndarray  # from 0, increasing
    origin: float  # the file's time at t = 0
    series: tuple[Series, ...]


def read_observations(section: dict[str, Any], model: Model) -> Observations:
    if section["data"] is None:
        raise refuse(
            "study.data",
            "study=calibrate needs a table of counts",
            fix="Add study.data=counts.csv, or try experiment=synthetic_counts.",
        )
    meanings = {role: sum(map(sym, states), ZERO) for role, states in model.roles.items()}
    meanings |= {name: model.expand(sym(name)) for name in model.written}
    observe = checks.mapping(section["observe"], "study.observe", meanings)
    wanted = [
        *(observe.values() or model.states),
        *([section["time_column"]] if section["time_column"] else _TIME_NAMES),
    ]
    table = read_table(section["data"], "study.data", wanted)
    observe = observe or {state: state for state in model.states if table.find(state) is not None}
    if not observe:
        fix = (
            f"Write it like {{{model.states[0]}: COLUMN}}. The columns are "
            f"{', '.join(table.header[:30])}."
        )
        raise refuse("study.observe", "must say which column counts which state", fix=fix)
    key = section["time_column"] or next(
        (n for n in _TIME_NAMES if table.find(n) is not None), None
    )
    if key is None:
        raise refuse(
            "study.time_column",
            "must name the column of times",
            fix=f"Choose from: {', '.join(table.header[:30])}.",
        )
    clock, unit = table.column(key, "study.time_column"), section["time_unit"]
    moments = table.times(
        clock, unit and checks.choice(unit, "study.time_unit", cells.TIME_UNITS, "unit")
    )
    if back := [table.rows[i + 1].line for i in np.flatnonzero(np.diff(moments) < 0)]:
        notify(
            f"{table.name}: time goes backwards on {lines_in_words(back)}. The rows were sorted; "
            "check for a typing error."
        )
    times, position = np.unique(moments - moments.min(), return_inverse=True)
    if not 2 <= len(times) <= MAX_TIMES:
        raise refuse(
            "study.data",
            f"needs 2 to {MAX_TIMES:,} different times",
            got=len(times),
            fix="Check study.time_column.",
        )
    if moments.min() != 0:
        start = table.texts(clock)[int(moments.argmin())]
        notify(f"{table.name}: t = 0, when the initial values hold, is its earliest time, {start}.")
    if len(times) < len(moments):
        notify(f"{table.name} repeats some times; those rows count as independent observations.")
    errors = _errors(section["error"], list(observe))
    series = []
    for name, heading in observe.items():
        column = table.column(heading, f"study.observe.{name}")
        if column == clock:
            raise refuse(
                f"study.observe.{name}",
                "this is the column of times",
                got=heading,
                fix="Choose another.",
            )
        series.append(_series(table, column, position, name, meanings[name], errors[name]))
    return Observations(times, float(moments.min()), tuple(series))


def _errors(entry: Any, names: list[str]) -> dict[str, dict[str, Any]]:
    """{kind, sigma} for all series, or one of those for each."""
    given = checks.mapping(
        {"kind": entry} if isinstance(entry, str) else entry,
        "study.error",
        ["kind", "sigma", *names],
    )
    shared = {key: given[key] for key in ("kind", "sigma") if key in given and key not in names}
    return {
        name: shared | checks.mapping(given.get(name), f"study.error.{name}", ("kind", "sigma"))
        for name in names
    }


def _series(
    table: Table, column: int, position: np.ndarray, name: str, formula: Expr, error: dict[str, Any]
) -> Series:
    kind = checks.choice(error.get("kind", "lognormal"), "study.error.kind", KINDS, "kind of error")
    values = table.numbers(column)
    seen = ~np.isnan(values)
    if seen.sum() < 2:
        raise refuse(
            f"study.observe.{name}",
            "the column needs at least two counts",
            got=table.header[column],
            fix="Leave it out.",
        )
    if not seen.all():
        lines = lines_in_words([table.rows[i].line for i in np.flatnonzero(~seen)])
        notify(f"{table.name}: '{table.header[column]}' is missing on {lines}.")
    if kind == "lognormal":
        for row in np.flatnonzero(values <= 0)[:1]:
            fix = "Use study.error.kind=poisson or normal, or write NA if nothing was counted."
            raise table.fault(
                row, column, "lognormal errors cannot give a count of zero or less", fix
            )
    if kind == "poisson":
        for row in np.flatnonzero(seen & ((values < 0) | (values != np.round(values))))[:1]:
            raise table.fault(
                row, column, "Poisson errors need whole counts", "Use study.error.kind=lognormal."
            )
    sigma = error.get("sigma")
    if kind == "poisson":
        if sigma is not None:
            notify(f"Poisson errors have no sigma, so the one for {name} is not used.")
        sigma = None
    elif sigma is None:
        median = np.exp(-1) if kind == "lognormal" else 0.3 * np.nanstd(values) or 1.0
        sigma = Distribution("lognormal", {"median": float(median), "sigma": 1.0})
    elif isinstance(sigma, list | dict):
        sigma = Distribution.read(sigma, "study.error.sigma")
        if sigma.support[0] < 0:
            raise refuse(
                "study.error.sigma",
                "an error's size cannot be negative",
                got=str(sigma),
                fix="Set low: 0.",
            )
    else:
        sigma = checks.positive(sigma, "study.error.sigma")
    order = np.argsort(position[seen], kind="stable")
    return Series(
        name,
        table.header[column] if table.has_header else name,
        formula,
        position[seen][order],
        values[seen][order],
        kind,
        sigma,
    )
