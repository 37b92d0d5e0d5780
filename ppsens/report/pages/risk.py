"""A harvest risk assessment: the comparison, the frontier, the limits and the fan charts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ppsens.report import style
from ppsens.report.pages.bands import fan
from ppsens.report.views import MISSING, Display, Plate, View, number, whole, with_error
from ppsens.words import percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_RISK_AXES = {"extinct": "risk of extinction", "prob2": "risk (Prob2)", "prob3": "risk (Prob3)"}
_RISKS = {"prob1": "Prob1", "prob2": "Prob2", "prob3": "Prob3", "p_extinct": "extinct"}
_RATE_AXES = {"quota": "quota", "escapement": "share of the surplus", "formula": "rate"}
_POLICIES_PER_FAN = 8
_POPULATIONS_PER_FAN = 4
_LEAST_PLAIN_ERROR = 0.1  # percent; one decimal would show a smaller one as none
_LABEL_TOP = 0.6  # of a panel: where the first label stands, with the others below it
_LABEL_STEP = 0.12
_CLEARING = {"facecolor": "white", "edgecolor": "none", "pad": 1}
_MARKERS = "osD^vP<>"


def _chance(row: Mapping[str, float], name: str, *, in_doubt: bool) -> str:
    """Where runs failed, the estimate counts them as losses, so only the interval is shown."""
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if low == high:  # nothing was left to chance
        return f"{value:.0%}"
    if value == 0:
        return f"<{percent(high)}"
    if in_doubt:
        return f"{percent(low)} to {percent(high)}"
    error = 100 * max(high - value, value - low)
    return (
        f"{percent(value)} ±{error:.1f}"
        if error >= _LEAST_PLAIN_ERROR
        else f"{percent(value)} ±{error:.1g}"
    )


def _formatted(value: float, form: str) -> str:
    return MISSING if math.isnan(value) else format(value, form)


def _in_doubt(view: View) -> set[str]:
    """The policies with failed runs or no verdict. Results of 0.1.0 have neither column."""
    rows = view.result.policies.to_dict("records")
    return {row["policy"] for row in rows if row.get("failed") or row.get("verdict") == "unknown"}


def tables(view: View) -> Iterator[Display]:
    result = view.result
    yield _comparison(view)
    yield _risks(view)
    yield _safe_limits(view)
    if "risk_starts" in view.tables:
        title = "A sample of runs, tried again from multiples of the model's start"
        yield whole(title, result.risk_starts, 3, brief=False)
    if "risk_conditions" in view.tables:
        yield whole("Collapses nearby, and troughs", result.risk_conditions, 3, brief=False)
    yield whole("The rules", result.policies[["policy", "rule", "rate", "details"]], brief=False)
    scenarios = result.scenarios[["policy", "conditions", "coverage", "density"]]
    yield whole("When policies fail (measured on held-out runs)", scenarios, 2, brief=False)
    if "risk_sobol" in view.tables:
        yield _indices(view)


def _comparison(view: View) -> Display:
    doubtful = _in_doubt(view)
    risk = f"risk ({view.study['criterion']})"
    header = ["policy", "rate", "yield", "low yield", "variation", "closed", risk]
    rows = [
        [
            row["policy"],
            number(row["rate"], 3),
            number(row["yield_mean"], 3),
            number(row["yield_q05"], 3),
            _formatted(row["yield_variation"], ".3f"),
            _formatted(row["closed_share"], ".0%"),
            _chance(row, "risk", in_doubt=row["policy"] in doubtful),
            "unknown" if row.get("verdict") == "unknown" else number(row["safe"]),
            number(not row["pareto"]),
        ]
        for row in view.result.policies.to_dict("records")
    ]
    title = "Policies compared (low yield is the 5% quantile)"
    return Display(title, [*header, "safe", "dominated"], rows)


def _risks(view: View) -> Display:
    doubtful = _in_doubt(view)
    rows = [
        [
            row["policy"],
            row["population"],
            number(row["limit"]),
            *(_chance(row, name, in_doubt=row["policy"] in doubtful) for name in _RISKS),
            number(row["collapse_time"], 3),
        ]
        for row in view.result.risk.to_dict("records")
    ]
    header = ["policy", "population", "limit", *_RISKS.values(), "time to fall"]
    return Display("Risk to each population", header, rows)


def _safe_limits(view: View) -> Display:
    rows = [
        [
            row.policy,
            number(row.rate),
            "" if math.isnan(row.rate) else f"{number(row.low)} to {number(row.high)}",
            number(row.best_rate, 3),
            number(row.best_yield, 3),
            row.verdict,
        ]
        for row in view.result.safe_limit.itertuples()
    ]
    header = ["policy", "safe rate", "95% interval", "best rate", "its yield", "verdict"]
    return Display("Safe limits", header, rows)


def _indices(view: View) -> Display:
    rows = [
        [
            row.policy,
            row.parameter,
            with_error(row.S1, row.S1_low, row.S1_high),
            with_error(row.ST, row.ST_low, row.ST_high),
            number(row.noise_share, 2),
            row.note,
        ]
        for row in view.result.risk_sobol.itertuples()
    ]
    header = ["policy", "parameter", "S1", "ST", "noise share", "note"]
    return Display("Which input is worth measuring", header, rows, brief=False)


def figures(view: View) -> Iterator[Plate]:
    yield _frontier(view)
    if "risk_curve" in view.tables:
        yield _limits(view)
    policies = list(view.result.policies["policy"])
    for page, first in enumerate(range(0, len(policies), _POLICIES_PER_FAN), 1):
        name = "fans" if page == 1 else f"fans_{page}"
        yield _fans(view, policies[first : first + _POLICIES_PER_FAN], name)


def _frontier(view: View) -> Plate:
    table = view.result.policies
    figure, (ax,) = style.panels(1, height=3.6)
    front = table[table["pareto"] & table["yield_mean"].notna()].sort_values("risk")
    ax.step(front["risk"], front["yield_mean"], where="post", color=style.GREY, lw=0.8)
    entries = {}
    for i, row in enumerate(table.itertuples()):
        colour = style.colour(i)
        ax.hlines(row.yield_mean, row.risk_low, row.risk_high, color=colour, lw=1)
        ax.vlines(row.risk, row.yield_mean_low, row.yield_mean_high, color=colour, lw=1)
        marker = style.staggered(_MARKERS, i)
        fill = colour if row.pareto else "white"
        [point] = ax.plot(row.risk, row.yield_mean, marker, color=colour, mfc=fill, ms=8)
        if not math.isnan(row.yield_mean):
            entries[row.policy] = point
    ax.axvline(float(view.study["max_risk"]), color=style.INK, linestyle="--", lw=0.9)
    ax.set(xlabel=_RISK_AXES[view.study["criterion"]], ylabel="mean yield")
    ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%")
    style.legend(figure, entries | {"accepted risk": style.line(style.INK, "--")})
    caption = (
        "Yield against risk. A hollow policy is dominated: another yields as much at no more risk."
    )
    if len(entries) < len(table):
        caption += " A policy with too many failed runs to have a yield is left out."
    return Plate("frontier", caption, figure)


def _limits(view: View) -> Plate:
    table = view.result.safe_limit
    families = table.groupby(list(table.columns[1:]), dropna=False, sort=False)["policy"].agg(list)
    shown, more = style.first_few(list(families), "rules")
    figure, axes = style.panels(len(shown), height=2.2)
    marks = []
    for ax, names in zip(axes, shown, strict=True):
        _limit_panel(ax, view, names)
        marks += _other_limits(ax, view, names[0])
    entries: dict[str, Artist] = {
        _RISK_AXES[view.study["criterion"]]: style.line(style.RED),
        "yield, as a share of its peak": style.line(style.BLUE, "-."),
        "accepted risk": style.line(style.INK, "--"),
        "safe limit": style.line(style.GREEN),
    }
    if marks:
        entries["limit from a multiple of the start"] = marks[0]
    style.legend(figure, entries)
    caption = f"Risk and yield against each rule's rate, with 95% intervals.{more}"
    if marks:
        caption += " Dotted lines are the limit from other starts, where it differs and is not nil."
    if view.result.risk_curve["yield_mean"].isna().any():
        caption += " Where the yield stops, runs failed, and the line of risk counts them as falls."
    return Plate("safe_limit", caption, figure)


def _limit_panel(ax: Axes, view: View, names: list[str]) -> None:
    """For policies that differ only in their rate."""
    result = view.result
    curve = result.risk_curve[result.risk_curve["policy"] == names[0]]
    limit = result.safe_limit.set_index("policy").loc[names[0]]
    rule = result.policies.set_index("policy")["rule"][names[0]]
    ax.fill_between(curve["rate"], curve["low"], curve["high"], color=style.RED, alpha=0.25, lw=0)
    ax.plot(curve["rate"], curve["risk"], color=style.RED)
    relative_yield = curve["yield_mean"] / (curve["yield_mean"].max() or 1)
    ax.plot(curve["rate"], relative_yield, color=style.BLUE, linestyle="-.")
    ax.axhline(float(view.study["max_risk"]), color=style.INK, linestyle="--", lw=0.9)
    if limit["rate"] < limit["searched_to"]:
        ax.axvline(limit["rate"], color=style.GREEN)
    if limit["verdict"].startswith("limit found"):  # otherwise the band would cover unknown rates
        ax.axvspan(limit["low"], limit["high"], color=style.GREEN, alpha=0.25, lw=0)
    ax.set(
        title=style.plain(", ".join(names)),
        xlabel=_RATE_AXES.get(rule) or view.axis_label(view.study["control"]),
        ylim=(-0.03, 1.03),
        xlim=(0, limit["searched_to"]),
    )
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")


def _other_limits(ax: Axes, view: View, policy: str) -> list[Artist]:
    """A line for each start from which the policy has another limit."""
    if "risk_starts" not in view.tables:
        return []
    table = view.result.risk_starts
    rows = table[(table["policy"] == policy) & table["limit_differs"]].dropna(subset="safe_rate")
    lines: list[Artist] = []
    for i, row in enumerate(rows.itertuples()):
        lines.append(ax.axvline(row.safe_rate, color=style.GREEN, linestyle=":", clip_on=False))
        height = _LABEL_TOP - i * _LABEL_STEP
        ax.text(
            row.safe_rate,
            height,
            f"{row.start:g}x",
            ha="center",
            color=style.GREEN,
            fontsize=7,
            bbox=_CLEARING,
        )
    return lines


def _fans(view: View, policies: list[str], name: str) -> Plate:
    table = view.result.fans
    limits = view.result.risk.groupby("population")["limit"].first()
    watched = table["population"].unique()
    populations, more = style.first_few(watched, "populations", _POPULATIONS_PER_FAN)
    columns = len(populations)
    figure, axes = style.panels(len(policies) * columns, columns, 1.3, sharex=True, sharey="col")
    for i, ax in enumerate(axes):
        row, column = divmod(i, columns)
        own = (table["policy"] == policies[row]) & (table["population"] == populations[column])
        entries = fan(ax, table[own])
        ax.axhline(limits[populations[column]], color=style.RED, linestyle="--", lw=0.9)
        ax.set_title(view.axis_label(populations[column], 24) if row == 0 else "")
        ax.set_ylabel(style.plain(policies[row], 14) if column == 0 else "")
    for ax in axes[-columns:]:
        ax.set_xlabel(view.time_label)
    style.legend(figure, entries | {"limit": style.line(style.RED, "--")})
    caption = f"Populations at each assessment under each policy.{more}"
    if _in_doubt(view) & set(policies):
        caption += " A run that failed is left out from then on, so the bands may flatter a policy."
    return Plate(name, caption, figure)
