"""Counts over time, read from a table and matched with what a model says they measure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inference.counts import Counts, check_repeats, headings_in, locate
from ppsens.inference.error_models import ERROR_MODELS, ErrorModel
from ppsens.inputs import dates
from ppsens.inputs.asides import lines_in_words
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.tables import Table, read_table
from ppsens.inputs.time_columns import USUAL_HEADINGS, time_columns
from ppsens.inputs.times import read_times
from ppsens.model.expr import ZERO, Expr, sym
from ppsens.model.model import Model
from ppsens.notices import notify
from ppsens.unused import announce_key

MAX_TIMES = 20_000  # each is held for every particle and state
_FEWEST_COUNTS = 2  # one count shows no change
_TIME_KEY = "study.time_column"
_UNIT_KEY = "study.time_unit"
_ERROR_KEYS = ("kind", "sigma")


@dataclass(frozen=True)
class Series:
    """One column of counts, in order of time and without its missing entries."""

    name: str  # of the state, role or definition
    column: str  # what the user calls it
    formula: Expr  # what the model says the column measures
    at: np.ndarray  # (counts,): positions in the times
    values: np.ndarray  # (counts,)
    errors: ErrorModel
    sigma: float | Distribution  # known, or its prior; NaN for errors that have none


@dataclass(frozen=True)
class Observations:
    times: np.ndarray  # from 0, increasing
    origin: float  # the file's time at t = 0
    series: tuple[Series, ...]


class _ErrorEntry(NamedTuple):
    """What `study.error` says of one series, not yet checked."""

    kind: object = "lognormal"
    sigma: object = None


def read_observations(section: Mapping[str, object], model: Model) -> Observations:
    """From a study's keys `data`, `time_column`, `time_unit`, `observe` and `error`."""
    if section["data"] is None:
        fix = "Add study.data=counts.csv, or try experiment=synthetic_counts."
        raise refuse("study.data", "study=calibrate needs a table of counts", fix=fix)
    observable = _observable(model)
    observe = checks.mapping(section["observe"], "study.observe", observable)
    time_column = section["time_column"]
    count_headings = headings_in(observe) or model.states
    time_headings = checks.sequence(time_column, _TIME_KEY) or USUAL_HEADINGS
    table = read_table(section["data"], "study.data", [*count_headings, *time_headings])

    clock = time_columns(table, time_column or None, _TIME_KEY)
    located = locate(table, observe, model.states, clock)
    lines = {row.line for counts in located.values() for row in counts.table.rows}
    table = table.only(lines)
    moments = _read_moments(table, clock, section["time_unit"], model)
    origin = float(moments.min())
    times, positions = np.unique(moments - origin, return_inverse=True)
    if not _FEWEST_COUNTS <= len(times) <= MAX_TIMES:
        rule = f"needs {_FEWEST_COUNTS} to {MAX_TIMES:,} different times"
        raise refuse("study.data", rule, got=len(times), fix="Check study.time_column.")
    if origin != 0:
        start = " ".join(table.rows[int(moments.argmin())].cells[column] for column in clock)
        notify(f"{table.name}: t = 0, when the initial values hold, is its earliest time, {start}.")

    position_of = {row.line: at for row, at in zip(table.rows, positions, strict=True)}
    errors = _error_entries(section["error"], list(located))
    used = {*clock, *(counts.column for counts in located.values())}
    series = []
    for name, counts in located.items():
        at = np.array([position_of[row.line] for row in counts.table.rows])
        series.append(_read_series(name, counts, at, observable[name], errors[name], used))
    return Observations(times, origin, tuple(series))


def _observable(model: Model) -> dict[str, Expr]:
    """What a column can count: the total of a role, a definition or a state."""
    totals = {role: sum(map(sym, states), ZERO) for role, states in model.roles.items()}
    return totals | {name: model.expand(sym(name)) for name in model.written}


def _read_moments(table: Table, columns: list[int], entry: object, model: Model) -> np.ndarray:
    """(rows,), in the model's unit of time as far as that is known."""
    of_model = dates.unit_named(model.units.get("t", ""))
    unit = of_model
    if entry is not None:
        named = dates.unit_named(entry) if isinstance(entry, str) else None
        unit = checks.choice(named or entry, _UNIT_KEY, dates.TIME_UNITS, "unit")
        if of_model not in (None, unit):
            rule = f"model.units.t says that rates are by the {model.units['t']}"
            raise refuse(_UNIT_KEY, rule, got=entry, fix="Remove one of them.")
    times = read_times(table, columns, unit, _UNIT_KEY)
    if times.unit is not None:
        if unit is None and "t" in model.units:
            rule = f"dates cannot be turned into '{model.units['t']}', the unit of the model"
            raise refuse("model.units.t", rule, fix=f"Use one of {', '.join(dates.TIME_UNITS)}.")
        return times.values
    heading = table.header[columns[0]]
    remarks = [dates.unit_named(own.strip("()[]")) for own in table.remarks(columns[0])]
    of_column = next(filter(None, [*remarks, dates.unit_in(heading)]), None)
    if of_model and of_column and of_model != of_column:
        notify(
            f"{table.name}: '{heading}' was turned from {of_column} into the model's {of_model}."
        )
        return times.values * dates.TIME_UNITS[of_column] / dates.TIME_UNITS[of_model]
    if "t" in model.units and not (of_model and of_column):
        notify(f"{table.name}: '{heading}' is taken to be in the model's unit, {model.units['t']}.")
    if entry is not None:
        announce_key(_UNIT_KEY, f"the times in {table.name} are numbers, and are read as they are")
    return times.values


def _error_entries(entry: object, names: list[str]) -> dict[str, _ErrorEntry]:
    """`study.error` is a kind or {kind, sigma} for all series, and may set some apart by name."""
    if isinstance(entry, str):
        entry = {"kind": entry}
    given = checks.mapping(entry, "study.error", [*_ERROR_KEYS, *names])
    shared = {key: value for key, value in given.items() if key not in names}
    entries = {}
    for name in names:
        own = checks.mapping(given.get(name), f"study.error.{name}", _ERROR_KEYS)
        entries[name] = _ErrorEntry(**(shared | own))
    return entries


def _read_series(
    name: str, counts: Counts, at: np.ndarray, formula: Expr, entry: _ErrorEntry, used: set[int]
) -> Series:
    """`at` is the position of each row's time, and `used` are the columns of times and counts."""
    table = counts.table
    kind = checks.choice(entry.kind, "study.error.kind", ERROR_MODELS, "kind of error")
    errors = ERROR_MODELS[kind]
    values = _read_counts(counts, errors, f"study.observe.{name}")
    check_repeats(name, counts, at, values, used)
    backwards = table.lines(np.diff(at, prepend=at[0]) < 0)
    if backwards:
        notify(
            f"{table.name}: time goes backwards on {lines_in_words(backwards)}. "
            "The rows were sorted; check for a typing error."
        )
    seen = np.flatnonzero(~np.isnan(values))
    rows = seen[np.argsort(at[seen], kind="stable")]
    return Series(
        name=name,
        column=counts.title,
        formula=formula,
        at=at[rows],
        values=values[rows],
        errors=errors,
        sigma=_read_sigma(entry.sigma, errors, values, name),
    )


def _read_counts(counts: Counts, errors: ErrorModel, where: str) -> np.ndarray:
    """(rows,), with NaN for missing counts."""
    table, column, title = counts
    values = table.numbers(column, counts=True)
    missing = np.isnan(values)
    if (~missing).sum() < _FEWEST_COUNTS:
        rule = "the column needs at least two counts"
        raise refuse(where, rule, got=title, fix="Leave it out.")
    if missing.any():
        notify(f"{table.name}: '{title}' is missing on {lines_in_words(table.lines(missing))}.")
    objection = errors.objection(values)
    if objection:
        table.forbid(objection.counts, column, objection.cause, objection.fix)
    return values


def _read_sigma(
    entry: object, errors: ErrorModel, counts: np.ndarray, name: str
) -> float | Distribution:
    where = "study.error.sigma"
    typical = errors.typical_sigma(counts)
    if typical is None:
        if entry is not None:
            kind = errors.kind.capitalize()
            notify(f"{kind} errors have no sigma, so the one for {name} is not used.")
        return np.nan
    if entry is None:
        return Distribution("lognormal", {"median": typical, "sigma": 1.0})
    if not isinstance(entry, list | dict):
        return checks.positive(entry, where)
    prior = Distribution.read(entry, where)
    if prior.support.low < 0:
        rule = "an error's size cannot be negative"
        raise refuse(where, rule, got=str(prior), fix="Set low: 0.")
    return prior
