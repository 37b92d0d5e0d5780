"""Which cells of a table count what: a column each, or the rows of a long table."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.errors import InputError, refuse
from ppsens.inputs import cells
from ppsens.inputs.headers import fold_name
from ppsens.inputs.tables import Table
from ppsens.inputs.times import is_part_of_date
from ppsens.notices import notify

_KEYS = ("column", "where")
_COUNT_HEADINGS = (
    *("count", "counts", "n", "number", "value"),
    *("abundance", "density", "biomass", "population"),
)
# Rows that differ in such a column cannot be repeats of one count.
_KIND_HEADING = re.compile("spp?|species|taxon|taxa|variable|state|stage|series|season|units?")
_PLACE_HEADING = re.compile(
    "site|plot|station|lake|area|region|treatment|rep|species|season|stock|fleet|gear|survey|sex|id$"
)
_MOST_LABELS_LISTED = 6
_OTHER_LEVEL = 1.5  # the ratio between two sets of rows, at the same times, that rules out repeats
_STANDARD_ERRORS = 2.5  # of each set, by which they must also differ


class Counts(NamedTuple):
    """Where the counts of one series are."""

    table: Table  # with its rows alone
    column: int
    title: str  # what the user calls it


def headings_in(observe: Mapping[str, object]) -> list[object]:
    """Those that `study.observe` mentions, before it is checked."""
    found = []
    for entry in observe.values():
        if not isinstance(entry, Mapping):
            found.append(entry)
        elif isinstance(rows := entry.get("where", {}), Mapping):
            found += [entry.get("column"), *rows]
    return found


def locate(
    table: Table, observe: Mapping[str, object], states: Collection[str], times: Collection[int]
) -> dict[str, Counts]:
    """As `observe` says, or else by the states' names. `times` are the columns of those."""
    observe = observe or _by_headings(table, states) or _by_labels(table, states, times)
    found = {name: _read_entry(table, name, entry) for name, entry in observe.items()}
    for name, counts in found.items():
        if counts.column in times:
            where = f"study.observe.{name}"
            raise refuse(
                where, "this is the column of times", got=counts.title, fix="Choose another."
            )
    return found


def _read_entry(table: Table, name: str, entry: object) -> Counts:
    where = f"study.observe.{name}"
    if not isinstance(entry, Mapping):
        entry = {"column": entry}
    given = checks.mapping(entry, where, _KEYS)
    column = table.column(given.get("column", name), where)
    rows = checks.mapping(given.get("where"), f"{where}.where")
    title = table.header[column] if table.has_header else name
    if rows:
        title += f" ({', '.join(map(str, rows.values()))})"
    return Counts(table.where(rows, f"{where}.where"), column, title)


def _by_headings(table: Table, states: Collection[str]) -> dict[str, object]:
    found: dict[str, object] = {state: state for state in states if table.find(state) is not None}
    # A state N may share its name with the column of counts in a long table.
    return {} if _column_of_names(table, states) is not None and len(found) == 1 else found


def _column_of_names(table: Table, states: Collection[str]) -> int | None:
    names = set(map(fold_name, states))
    for column in range(len(table.header)):
        labels = set(map(fold_name, set(table.texts(column))))
        if labels & names and not table.is_numeric(column):
            return column
    return None


def _by_labels(table: Table, states: Collection[str], times: Collection[int]) -> dict[str, object]:
    labelled = _column_of_names(table, states)
    first = next(iter(states))
    if labelled is None:
        fix = (
            f"Write it like {{{first}: COLUMN}}, or for a long table {{{first}: {{column: COLUMN, "
            f"where: {{COLUMN: LABEL}}}}}}. The columns are {table.listing}."
        )
        raise refuse("study.observe", "must say which column counts which state", fix=fix)
    heading = table.header[labelled] or labelled + 1
    others = [
        i for i, own in enumerate(table.header) if own and i not in (*times, *table.chosen_by)
    ]
    numeric = [i for i in others if table.is_numeric(i)]
    likely = [i for i in numeric if fold_name(table.header[i]) in _COUNT_HEADINGS]
    if len(numeric) != 1 and len(likely) != 1:
        fix = f"Write it like {{{first}: {{column: COLUMN, where: {{{heading}: {first}}}}}}}."
        choices = [table.header[i] for i in numeric]
        raise refuse(
            "study.observe", "must say which column holds the counts", got=choices, fix=fix
        )
    column = table.header[(likely or numeric)[0]]

    labels = {fold_name(label): label for label in table.texts(labelled)}
    seen = [state for state in states if fold_name(state) in labels]
    if len(set(map(fold_name, seen))) < len(seen):
        rule = "the states' names differ only in case, so it must say which rows count which"
        raise refuse("study.observe", rule, fix="Give each a column and a where.")
    left = [label for folded, label in labels.items() if folded not in map(fold_name, seen)]
    said = (
        f"{table.name} is a long table: '{heading}' names the states, and '{column}' counts them."
    )
    if left:
        said += f" The model has no state {_listed(left)}, so those rows were left out."
    notify(said)
    return {state: {"column": column, "where": {str(heading): state}} for state in seen}


def check_repeats(
    name: str, counts: Counts, times: np.ndarray, values: np.ndarray, used: Collection[int]
) -> None:
    """Rows at one time count as repeats. Another column may show that they are different things.

    The arrays are (rows,), and `used` are the columns of times and counts.
    """
    table = counts.table
    seen = np.flatnonzero(~np.isnan(values))
    if len(set(times[seen])) == len(seen):
        _check_labels(name, counts, seen, used)
        return
    times = times[seen]
    pooled = []
    for column, heading in enumerate(table.header):
        labels = np.array(table.texts(column))[seen]
        distinct = list(dict.fromkeys(labels.tolist()))
        pairs = len(set(zip(labels.tolist(), times.tolist(), strict=True)))
        if column in used or column in table.chosen_by or pairs == len(set(times)):
            continue
        # A measurement has many values, and notes have gaps.
        recur = pairs >= 2 * len(distinct) and not any(map(cells.is_missing, distinct))
        names_kinds = _KIND_HEADING.fullmatch(fold_name(heading))
        if is_part_of_date(heading):
            pooled.append(f"'{heading}' ({_listed(distinct)})")
        elif names_kinds or fold_name(name) in map(fold_name, distinct):
            raise _not_repeats(name, counts, heading, distinct)
        elif recur:
            if _differ_in_level(labels, times, values[seen]):
                raise _not_repeats(name, counts, heading, distinct)
            pooled.append(f"'{heading}' ({_listed(distinct)})")
    whatever = f", whatever their {' or '.join(pooled)}" if pooled else ""
    notify(
        f"{table.name} repeats some times; those rows count as independent observations{whatever}."
    )


def _check_labels(name: str, counts: Counts, seen: np.ndarray, used: Collection[int]) -> None:
    """Sites or species that were counted on different days still make different series."""
    table = counts.table
    for column, heading in enumerate(table.header):
        if column in used or column in table.chosen_by or is_part_of_date(heading):
            continue
        labels = np.array(table.texts(column))[seen].tolist()
        distinct = list(dict.fromkeys(labels))
        is_label = _PLACE_HEADING.search(fold_name(heading)) or not table.is_numeric(column)
        if not is_label or not 1 < len(distinct) <= len(labels) / 2:
            continue
        if _KIND_HEADING.fullmatch(fold_name(heading)) and fold_name(heading) != "season":
            raise _not_repeats(name, counts, heading, distinct)
        if not any(map(cells.is_missing, distinct)):
            option = table.source.option(f"where: {{{heading}: {distinct[0]}}}")
            notify(
                f"{table.name}: the rows are one series, whatever their '{heading}' "
                f"({_listed(distinct)}). To choose among them, write {option}."
            )


def _not_repeats(name: str, counts: Counts, heading: str, labels: list[str]) -> InputError:
    rule = f"the rows differ in '{heading}' ({_listed(labels)}), and would be pooled"
    rows = f"where: {{{heading}: {labels[0]}}}"
    example = f"{{{name}: {{column: {counts.table.header[counts.column]}, {rows}}}}}"
    fix = f"Choose the rows, as in study.observe: {example}. To pool them, list all there."
    return refuse(counts.table.name, rule, fix=fix)


def _differ_in_level(labels: np.ndarray, times: np.ndarray, values: np.ndarray) -> bool:
    """Whether one label's counts are, on the whole, well above another's at the same times."""
    _, at = np.unique(times, return_inverse=True)
    usual = (np.bincount(at, abs(values)) / np.bincount(at))[at]
    shared = (np.bincount(at)[at] > 1) & (usual > 0)
    shares = abs(values[shared]) / usual[shared]
    names, which = np.unique(labels[shared], return_inverse=True)
    if len(names) < 2:
        return False
    sizes = np.bincount(which)
    levels = np.bincount(which, shares) / sizes
    error = np.sqrt(
        ((shares - levels[which]) ** 2).sum() / max(len(shares) - len(names), 1) / sizes
    )
    high = levels.argmax()
    low = levels.argmin()
    clear = levels[high] - levels[low] > _STANDARD_ERRORS * (error[high] + error[low])
    return bool(clear and levels[high] > _OTHER_LEVEL * levels[low])


def _listed(labels: list[str]) -> str:
    more = ", ..." if len(labels) > _MOST_LABELS_LISTED else ""
    return ", ".join(labels[:_MOST_LABELS_LISTED]) + more
