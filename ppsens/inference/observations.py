"""Counts over time, read from a table and matched with what a model says they measure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inference.error_models import ERROR_MODELS, ErrorModel
from ppsens.inputs import cells
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.tables import Table, lines_in_words, read_table
from ppsens.model.expr import ZERO, Expr, sym
from ppsens.model.model import Model
from ppsens.notices import notify
from ppsens.unused import announce_key

MAX_TIMES = 20_000  # each is held for every particle and state
_FEWEST_COUNTS = 2  # one count shows no change
_TIME_NAMES = ("t", "time", "year", "date", "day", "week", "month")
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


class _Clock(NamedTuple):
    """The column of times."""

    column: int
    origin: float
    times: np.ndarray  # each once, from 0, increasing
    positions: np.ndarray  # (rows,): of each row's time among them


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
    count_headings = observe.values() or model.states
    time_headings = [time_column] if time_column else _TIME_NAMES
    table = read_table(section["data"], "study.data", [*count_headings, *time_headings])

    observe = observe or _columns_named_after_states(table, model)
    clock = _read_clock(table, time_column or _usual_time_column(table), section["time_unit"])
    errors = _error_entries(section["error"], list(observe))
    series = [
        _read_series(table, clock, name, heading, observable[name], errors[name])
        for name, heading in observe.items()
    ]
    return Observations(clock.times, clock.origin, tuple(series))


def _observable(model: Model) -> dict[str, Expr]:
    """What a column can count: the total of a role, a definition or a state."""
    totals = {role: sum(map(sym, states), ZERO) for role, states in model.roles.items()}
    return totals | {name: model.expand(sym(name)) for name in model.written}


def _columns_named_after_states(table: Table, model: Model) -> dict[str, str]:
    found = {state: state for state in model.states if table.find(state) is not None}
    if not found:
        fix = f"Write it like {{{model.states[0]}: COLUMN}}. The columns are {table.listing}."
        raise refuse("study.observe", "must say which column counts which state", fix=fix)
    return found


def _usual_time_column(table: Table) -> str:
    for name in _TIME_NAMES:
        if table.find(name) is not None:
            return name
    fix = f"Choose from: {table.listing}."
    raise refuse("study.time_column", "must name the column of times", fix=fix)


def _read_clock(table: Table, heading: object, unit: object) -> _Clock:
    column = table.column(heading, "study.time_column")
    if unit is None:
        moments = table.times(column, None)
    else:
        known_unit = checks.choice(unit, "study.time_unit", cells.TIME_UNITS, "unit")
        moments = table.times(column, known_unit)
        if not table.is_dated(column):
            reason = f"the times in {table.name} are numbers, and are read as they are"
            announce_key("study.time_unit", reason)

    backwards = table.lines(np.diff(moments, prepend=moments[0]) < 0)
    if backwards:
        notify(
            f"{table.name}: time goes backwards on {lines_in_words(backwards)}. "
            "The rows were sorted; check for a typing error."
        )
    origin = float(moments.min())
    times, positions = np.unique(moments - origin, return_inverse=True)
    if not _FEWEST_COUNTS <= len(times) <= MAX_TIMES:
        rule = f"needs {_FEWEST_COUNTS} to {MAX_TIMES:,} different times"
        raise refuse("study.data", rule, got=len(times), fix="Check study.time_column.")
    if origin != 0:
        start = table.texts(column)[int(moments.argmin())]
        notify(f"{table.name}: t = 0, when the initial values hold, is its earliest time, {start}.")
    if len(times) < len(moments):
        notify(f"{table.name} repeats some times; those rows count as independent observations.")
    return _Clock(column, origin, times, positions)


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
    table: Table, clock: _Clock, name: str, heading: object, formula: Expr, entry: _ErrorEntry
) -> Series:
    where = f"study.observe.{name}"
    column = table.column(heading, where)
    if column == clock.column:
        raise refuse(where, "this is the column of times", got=heading, fix="Choose another.")
    kind = checks.choice(entry.kind, "study.error.kind", ERROR_MODELS, "kind of error")
    errors = ERROR_MODELS[kind]
    counts = _read_counts(table, column, errors, where)
    seen = np.flatnonzero(~np.isnan(counts))
    rows = seen[np.argsort(clock.positions[seen], kind="stable")]
    return Series(
        name=name,
        column=table.header[column] if table.has_header else name,
        formula=formula,
        at=clock.positions[rows],
        values=counts[rows],
        errors=errors,
        sigma=_read_sigma(entry.sigma, errors, counts, name),
    )


def _read_counts(table: Table, column: int, errors: ErrorModel, where: str) -> np.ndarray:
    """(rows,), with NaN for missing counts."""
    heading = table.header[column]
    counts = table.numbers(column)
    missing = np.isnan(counts)
    if (~missing).sum() < _FEWEST_COUNTS:
        rule = "the column needs at least two counts"
        raise refuse(where, rule, got=heading, fix="Leave it out.")
    if missing.any():
        notify(f"{table.name}: '{heading}' is missing on {lines_in_words(table.lines(missing))}.")
    objection = errors.objection(counts)
    if objection:
        table.forbid(objection.counts, column, objection.cause, objection.fix)
    return counts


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
