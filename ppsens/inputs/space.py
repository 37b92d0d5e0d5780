"""The uncertain inputs of a study, as a map from the unit cube to their values."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse, suggest
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.tables import fold_name, read_table
from ppsens.model.model import Model
from ppsens.notices import notify

MAX_INPUTS = 500
DRAWS_FILE = "draws.parquet"
_BOOKKEEPING = ("chain", "draw", "")

Inputs = dict[str, np.ndarray]


@dataclass(frozen=True)
class Space:
    """Independent distributions, those tied by a Gaussian copula, or a table of joint draws."""

    names: tuple[str, ...] = ()
    distributions: tuple[Distribution, ...] = ()
    groups: dict[str, list[int]] = field(default_factory=dict)
    correlation: np.ndarray | None = None  # of the copula's normal scores
    draws: np.ndarray | None = None  # (draws, inputs)

    @property
    def independent(self) -> bool:
        return self.correlation is None and self.draws is None

    @property
    def grouped(self) -> bool:
        return tuple(self.groups) != self.names

    def values(self, unit: np.ndarray) -> Inputs:
        """Inputs for points of the unit cube, (runs, inputs)."""
        if self.draws is not None:
            rows = np.minimum(unit[:, 0] * len(self.draws), len(self.draws) - 1).astype(int)
            return dict(zip(self.names, self.draws[rows].T.copy(), strict=True))
        if self.correlation is not None:
            from scipy.special import ndtr

            scores = np.einsum(
                "ij,rj->ri", np.linalg.cholesky(self.correlation), normal_scores(unit)
            )
            unit = ndtr(scores)
        return self.marginals(unit)

    def marginals(self, unit: np.ndarray) -> Inputs:
        """Each input at its own quantile, whatever ties it to the others."""
        if self.draws is not None:
            return {n: np.quantile(self.draws[:, i], unit[:, i]) for i, n in enumerate(self.names)}
        pairs = zip(self.names, self.distributions, strict=True)
        return {name: law.quantile(unit[:, i]) for i, (name, law) in enumerate(pairs)}

    @property
    def medians(self) -> dict[str, float]:
        middle = self.marginals(np.full((1, len(self.names)), 0.5))
        return {name: float(value[0]) for name, value in middle.items()}

    def without(self, name: str) -> "Space":
        keep = [i for i, other in enumerate(self.names) if other != name]
        groups = {g: [keep.index(i) for i in own if i in keep] for g, own in self.groups.items()}
        return Space(
            tuple(self.names[i] for i in keep),
            tuple(self.distributions[i] for i in keep if self.distributions),
            {group: members for group, members in groups.items() if members},
            None if self.correlation is None else self.correlation[np.ix_(keep, keep)],
            None if self.draws is None else self.draws[:, keep],
        )

    @classmethod
    def read(cls, uncertain: Any, correlations: Any, model: Model | None) -> Self:
        entries = checks.mapping(uncertain, "uncertain")
        if len(entries) > MAX_INPUTS:
            rule = f"holds at most {MAX_INPUTS} inputs"
            raise refuse("uncertain", rule, got=len(entries), fix="Fix the least important ones.")
        laws, groups = [], dict[str, list[int]]()
        for i, (name, entry) in enumerate(entries.items()):
            where, group = f"uncertain.{name}", name
            if isinstance(entry, dict) and "group" in entry:
                entry = dict(entry)
                label = entry.pop("group")
                group = name if label is None else checks.text(label, f"{where}.group")
            laws.append(Distribution.read(entry, where))
            groups.setdefault(group, []).append(i)
            if model:
                _check_against(model, name, laws[-1], where)
        return cls(tuple(entries), tuple(laws), groups, _copula(correlations, list(entries)))

    @classmethod
    def from_draws(cls, entry: Any, model: Model) -> Self:
        given = {"file": entry} if not isinstance(entry, dict) or "file" not in entry else entry
        given = checks.mapping(given, "draws", ("file", "ignore"))
        source, ignored = given["file"], checks.sequence(given.get("ignore"), "draws.ignore")
        if isinstance(source, str) and Path(source).is_dir():
            source = str(Path(source) / DRAWS_FILE)
        known = [*model.parameters, *model.states]
        table = read_table(source, "draws", known)
        columns: dict[str, int] = {}
        unused = []
        for i, heading in enumerate(table.header):
            alike = [name for name in known if fold_name(name) == fold_name(heading)]
            name = heading if heading in known else alike[0] if len(alike) == 1 else None
            if name is None:
                if heading not in _BOOKKEEPING and not heading.startswith("sigma_"):
                    unused.append(heading)
            elif name not in ignored and columns.setdefault(name, i) != i:
                rule = f"columns {columns[name] + 1} and {i + 1} both give '{name}'"
                raise refuse(table.name, rule, fix="Rename or remove one.")
        if not columns:
            rule = f"{table.name} must have columns named after parameters or states"
            fix = f"The model has {', '.join(known[:30])}."
            raise refuse("draws", rule, got=", ".join(table.header), fix=fix)
        if unused:
            notify(f"{table.name}: the model has no {', '.join(unused)}; left out of the draws.")
        values = {name: table.complete(column) for name, column in columns.items()}
        for name, column in columns.items():
            low, high = model.valid_range(name)
            for row in np.flatnonzero((values[name] < low) | (values[name] > high))[:1]:
                fix = f"Correct the draws, or widen model.ranges.{name}."
                raise table.fault(row, column, f"must be {checks.span(low, high)}", fix)
        groups = {name: [i] for i, name in enumerate(values)}
        return cls(tuple(values), (), groups, None, np.column_stack(list(values.values())))


def normal_scores(unit: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return ndtri(np.clip(unit, 2.0**-40, 1 - 2.0**-40))


def _check_against(model: Model, name: str, law: Distribution, where: str) -> None:
    known = [*model.parameters, *model.states]
    if name not in known:
        raise refuse(where, "must be a parameter or a state", got=name, fix=suggest(name, known))
    if name not in model.used:
        notify(f"{name} is uncertain, but no equation, initial value or harvest uses it.")
    (low, high), (least, most) = model.valid_range(name), law.support
    if least < low or most > high:
        cuts = [f"low: {low:g}"] * (least < low) + [f"high: {high:g}"] * (most > high)
        rule = f"{name} must be {checks.span(low, high)}, and the distribution reaches outside that"
        raise refuse(where, rule, got=str(law), fix=f"Set {' and '.join(cuts)}.")


def _copula(correlations: Any, names: list[str]) -> np.ndarray | None:
    """The correlation of normal scores that gives the rank correlations asked for."""
    matrix, seen = np.eye(len(names)), set()
    for entry in checks.sequence(correlations, "correlations"):
        if not isinstance(entry, list | tuple) or len(entry) != 3:
            rule = "each entry is [input, input, rank correlation]"
            raise refuse("correlations", rule, got=entry, fix="Write it like [[a, b, 0.7]].")
        i, j = (names.index(checks.choice(n, "correlations", names, "input")) for n in entry[:2])
        if i == j or frozenset((i, j)) in seen:
            rule = "each pair of two inputs is listed once"
            raise refuse("correlations", rule, got=entry, fix="Remove this entry.")
        seen.add(frozenset((i, j)))
        rank = checks.number(entry[2], "correlations", -1, 1)
        matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi * rank / 6)
    if (matrix == np.eye(len(names))).all():
        return None
    if np.linalg.eigvalsh(matrix)[0] < 1e-9:
        rule = "no joint distribution has these correlations (a pair that is not listed has 0)"
        fix = "Weaken them, or list the pairs that they imply."
        raise refuse("correlations", rule, got=correlations, fix=fix)
    return matrix
