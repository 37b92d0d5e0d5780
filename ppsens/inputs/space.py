"""The uncertain inputs of a study, as a map from the unit cube to their values."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse, suggest
from ppsens.inputs import repeats
from ppsens.inputs.distributions import Distribution, off_the_edges
from ppsens.inputs.draws import read_draws
from ppsens.inputs.source import Source, has_options
from ppsens.model.model import Model
from ppsens.notices import notify

MAX_INPUTS = 500
DRAWS_FILE = "draws.parquet"  # in a calibration's folder
_LEAST_EIGENVALUE = 1e-9  # of a correlation matrix that can be factorised safely

#: Each input's values, (runs,).
Inputs = dict[str, np.ndarray]


@dataclass(frozen=True)
class Space:
    """Independent distributions, those tied by a Gaussian copula, or a table of joint draws."""

    names: tuple[str, ...] = ()
    distributions: tuple[Distribution, ...] = ()  # none if there are draws
    #: The positions of each group's inputs. An input in no group is a group of its own.
    groups: dict[str, list[int]] = field(default_factory=dict)
    correlation: np.ndarray | None = None  # (inputs, inputs), of the copula's normal scores
    draws: np.ndarray | None = None  # (draws, inputs)
    #: Every entry of `uncertain` in its order, with those that equal bounds have pinned.
    declared: dict[str, Distribution] = field(default_factory=dict)

    @classmethod
    def read(cls, uncertain: object, correlations: object, model: Model | None) -> Self:
        """From the sections of those names. With a model, inputs must be its own and in range."""
        entries = checks.mapping(uncertain, "uncertain")
        if len(entries) > MAX_INPUTS:
            rule = f"holds at most {MAX_INPUTS} inputs"
            raise refuse("uncertain", rule, got=len(entries), fix="Fix the least important ones.")
        distributions: list[Distribution] = []
        groups: dict[str, list[int]] = {}
        declared = {}
        for name, entry in entries.items():
            where = f"uncertain.{name}"
            distribution, group = read_input(entry, where)
            if model:
                _check_against(model, name, distribution, where)
            declared[name] = distribution
            if distribution.only_value is None:
                groups.setdefault(name if group is None else group, []).append(len(distributions))
                distributions.append(distribution)
            else:
                notify(f"{name} is pinned at {_only_label(distribution)}, its only possible value.")
        names = tuple(name for name, law in declared.items() if law.only_value is None)
        copula = _read_copula(correlations, declared, names)
        return cls(names, tuple(distributions), groups, copula, declared=declared)

    @classmethod
    def from_draws(cls, entry: object, model: Model) -> Self:
        """From a table or a calibration's folder, whose long form also takes ignore: [names]."""
        source = Source.read(entry, "draws", also=["ignore"])
        if isinstance(source.file, str) and Path(source.file).is_dir():
            source = replace(source, file=str(Path(source.file) / DRAWS_FILE))
        ignored = checks.mapping(entry, "draws").get("ignore") if has_options(entry) else None
        draws = read_draws(source, model, checks.sequence(ignored, "draws.ignore"))
        return cls(
            names=tuple(draws),
            groups={name: [position] for position, name in enumerate(draws)},
            draws=np.column_stack(list(draws.values())),
        )

    @property
    def pinned(self) -> dict[str, float]:
        values = {name: law.only_value for name, law in self.declared.items()}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def labelled(self) -> list[str]:
        """The inputs whose values stand for labels."""
        return [
            name for name in self.names if name in self.declared and self.declared[name].is_labelled
        ]

    @property
    def unordered(self) -> list[str]:
        """Those with more than two labels, whose order in the list would sway a result."""
        return [name for name in self.labelled if self.declared[name].support.high > 1]

    @property
    def independent(self) -> bool:
        return self.correlation is None and self.draws is None

    @cached_property
    def independent_draws(self) -> float:
        """How many the joint draws are worth. Distributions give any number."""
        return math.inf if self.draws is None else repeats.independent_rows(self.draws.T)

    @property
    def grouped(self) -> bool:
        return tuple(self.groups) != self.names

    @property
    def medians(self) -> dict[str, float]:
        middle = self.marginals(np.full((1, len(self.names)), 0.5))
        return {name: float(value[0]) for name, value in middle.items()}

    def values(self, unit: np.ndarray) -> Inputs:
        """The inputs at points of the unit cube, (runs, inputs).

        Joint draws are kept whole: a point's first coordinate chooses one.
        """
        if self.draws is not None:
            count = len(self.draws)
            rows = np.minimum(unit[:, 0] * count, count - 1).astype(int)
            return dict(zip(self.names, self.draws[rows].T.copy(), strict=True))
        if self.correlation is not None:
            from scipy.special import ndtr

            factor = np.linalg.cholesky(self.correlation)
            unit = ndtr(np.einsum("ij,rj->ri", factor, normal_scores(unit)))
        return self.marginals(unit)

    def marginals(self, unit: np.ndarray) -> Inputs:
        """Each input at its own quantiles, (runs, inputs), whatever ties it to the others."""
        if self.draws is not None:
            columns = [np.quantile(own, unit[:, i]) for i, own in enumerate(self.draws.T)]
        else:
            columns = [own.quantile(unit[:, i]) for i, own in enumerate(self.distributions)]
        return dict(zip(self.names, columns, strict=True))

    def without(self, name: str) -> "Space":
        """The joint distribution of the other inputs."""
        kept = [i for i, other in enumerate(self.names) if other != name]
        moved_to = {old: new for new, old in enumerate(kept)}
        groups = {
            group: [moved_to[i] for i in members if i in moved_to]
            for group, members in self.groups.items()
        }
        return Space(
            names=tuple(self.names[i] for i in kept),
            distributions=tuple(own for i, own in enumerate(self.distributions) if i in moved_to),
            groups={group: members for group, members in groups.items() if members},
            correlation=None if self.correlation is None else self.correlation[np.ix_(kept, kept)],
            draws=None if self.draws is None else self.draws[:, kept],
            declared={other: law for other, law in self.declared.items() if other != name},
        )


def read_input(entry: object, where: str) -> tuple[Distribution, str | None]:
    """An entry of `uncertain`: its distribution, and its group if it names one."""
    group = None
    if isinstance(entry, dict):
        if entry.get("group") is not None:
            group = checks.text(entry["group"], f"{where}.group")
        entry = {key: value for key, value in entry.items() if key != "group"}
    return Distribution.read(entry, where), group


def normal_scores(unit: np.ndarray) -> np.ndarray:
    """Standard normal quantiles, finite even at 0 and 1."""
    from scipy.special import ndtri

    return ndtri(off_the_edges(unit))


def _only_label(distribution: Distribution) -> object:
    return distribution.typed(np.array([distribution.only_value])).tolist()[0]


def _check_against(model: Model, name: str, distribution: Distribution, where: str) -> None:
    if name not in model.parameters and name not in model.states:
        fix = suggest(name, model.input_names)
        raise refuse(where, "must be a parameter or a state", got=name, fix=fix)
    if distribution.is_labelled:
        fix = "Use numbers, and where() to choose between terms."
        raise refuse(where, "equations take only numbers", got=str(distribution), fix=fix)
    # A definition may be observed, or be an output.
    if name not in model.used and not any(name in own.names for own in model.written.values()):
        notify(f"{name} is uncertain, but no equation, initial value or harvest uses it.")
    valid = model.valid_range(name)
    cuts = []
    if distribution.support.low < valid.low:
        cuts.append(f"low: {valid.low:g}")
    if distribution.support.high > valid.high:
        cuts.append(f"high: {valid.high:g}")
    if cuts:
        rule = f"{name} must be {checks.span(*valid)}, and the distribution reaches outside that"
        raise refuse(where, rule, got=str(distribution), fix=f"Set {' and '.join(cuts)}.")


def _read_copula(
    correlations: object, declared: dict[str, Distribution], names: tuple[str, ...]
) -> np.ndarray | None:
    """The correlation of normal scores that gives the rank correlations asked for, if any."""
    where = "correlations"
    identity = np.eye(len(names))
    matrix = identity.copy()
    listed = set()
    for entry in checks.sequence(correlations, where):
        match entry:
            case [first, second, rank_correlation]:
                tied = [checks.choice(name, where, declared, "input") for name in (first, second)]
            case _:
                rule = "each entry is [input, input, rank correlation]"
                raise refuse(where, rule, got=entry, fix="Write it like [[a, b, 0.7]].")
        if not set(tied) <= set(names):  # what is pinned is tied to nothing
            continue
        if any(declared[name].is_labelled for name in tied):
            rule = "labels have no ranks to correlate"
            raise refuse(where, rule, got=entry, fix="Use numbers for them, in order.")
        i, j = map(names.index, tied)
        pair = frozenset((i, j))
        if i == j or pair in listed:
            rule = "each pair of two inputs is listed once"
            raise refuse(where, rule, got=entry, fix="Remove this entry.")
        listed.add(pair)
        spearman = checks.number(rank_correlation, where, -1, 1)
        matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi * spearman / 6)  # exact for normal scores
    if (matrix == identity).all():
        return None
    if np.linalg.eigvalsh(matrix)[0] < _LEAST_EIGENVALUE:
        rule = "no joint distribution has these correlations (a pair that is not listed has 0)"
        fix = "Weaken them, or list the pairs that they imply."
        raise refuse(where, rule, got=correlations, fix=fix)
    return matrix
