"""A harvest risk assessment: the comparison, the frontier, the limits and the fan charts."""

import math
from collections.abc import Iterator

from ppsens.report.pages.bands import fan
from ppsens.report.views import Display, Plate, View, number, whole, with_error
from ppsens.words import percent

_RISK_AXES = {"extinct": "risk of extinction", "prob2": "risk (Prob2)", "prob3": "risk (Prob3)"}
_POLICIES_PER_FAN = 8


def _chance(value: float, low: float, high: float) -> str:
    if value == 0:
        return f"<{percent(high)}"
    error = 100 * max(high - value, value - low)
    return f"{percent(value)} ±{error:.1f}" if error >= 0.1 else f"{percent(value)} ±{error:.1g}"


def tables(view: View) -> list[Display]:
    result, criterion = view.result, view.study["criterion"]
    comparison = [
        [r.policy, number(r.rate, 3), number(r.yield_mean, 3), number(r.yield_q05, 3), (
f"{r.yield_variation:.3f}"
), f"{r.closed_share:.0%}",
         _chance(r.risk, r.risk_low, r.risk_high), number(r.safe), number(not r.pareto)]
        for r in result.policies.itertuples()
    ]  # fmt: skip
    risks = [
        [r["policy"], r["population"], number(r["limit"]),
         *(_chance(r[key], r[f"{key}_low"], r[(
f"{key}_high"
)]) for key in ("prob1", "prob2", "prob3", "p_extinct")),
         number(r["collapse_time"], 3)]
        for r in result.risk.to_dict("records")
    ]  # fmt: skip
    limits = [
        [
            r.policy,
            number(r.rate),
            f"{number(r.low)} to {number(r.high)}" * (not math.isnan(r.rate)),
            number(r.best_rate, 3),
            number(r.best_yield, 3),
            r.verdict,
        ]
        for r in result.safe_limit.itertuples()
    ]
    header = [
        "policy",
        "rate",
        "yield",
        "low yield",
        "variation",
        "closed",
        f"risk ({criterion})",
        "safe",
        "dominated",
    ]
    displays = [
        Display("Policies compared (low yield is the 5% quantile)", header, comparison),
        Display(
            "Risk to each population",
            ["policy", "population", "limit", "Prob1", "Prob2", "Prob3", "extinct", "time to fall"],
            risks,
        ),
        Display(
            "Safe limits",
            ["policy", "safe rate", "95% interval", "best rate", "its yield", "verdict"],
            limits,
        ),
        whole("The rules", result.policies[["policy", "rule", "rate", "details"]], brief=False),
        whole(
            "When policies fail (measured on held-out runs)",
            result.scenarios[["policy", "conditions", "coverage", "density"]],
            2,
            brief=False,
        ),
    ]
    if "risk_sobol" in view.tables:
        rows = [
            [
                r.policy,
                r.parameter,
                with_error(r.S1, r.S1_low, r.S1_high),
                with_error(r.ST, r.ST_low, r.ST_high),
                number(r.noise_share, 2),
                r.note,
            ]
            for r in result.risk_sobol.itertuples()
        ]
        displays.append(
            Display(
                "Which input is worth measuring",
                ["policy", "parameter", "S1", "ST", "noise share", "note"],
                rows,
                False,
            )
        )
    return displays


def figures(view: View) -> Iterator[Plate]:
    yield _frontier(view)
    if "risk_curve" in view.tables:
        yield _limits(view)
    policies = list(view.result.policies["policy"])
    for page, first in enumerate(range(0, len(policies), _POLICIES_PER_FAN), 1):
        yield _fans(
            view,
            policies[first : first + _POLICIES_PER_FAN],
            "fans" if page == 1 else f"fans_{page}",
        )


def _frontier(view: View) -> Plate:
    from ppsens.report import style

    table, accepted = view.result.policies, float(view.study["max_risk"])
    figure, (ax,) = style.panels(1, height=3.6)
    front = table[table["pareto"]].sort_values("risk")
    ax.step(front["risk"], front["yield_mean"], where="post", color=style.GREY, lw=0.8)
    entries = {}
    for i, row in enumerate(table.itertuples()):
        ax.hlines(row.yield_mean, row.risk_low, row.risk_high, color=style.colour(i), lw=1)
        ax.vlines(row.risk, row.yield_mean_low, row.yield_mean_high, color=style.colour(i), lw=1)
        fill, marker = style.colour(i) if row.pareto else "white", "osD^vP<>"[(i + i // 8) % 8]
        [entries[row.policy]] = ax.plot(
            row.risk, row.yield_mean, marker, color=style.colour(i), mfc=fill, ms=8
        )
    ax.axvline(accepted, color=style.INK, linestyle="--", lw=0.9)
    ax.set(xlabel=_RISK_AXES[view.study["criterion"]], ylabel="mean yield")
    ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%")
    style.legend(figure, entries | {"accepted risk": style.line(style.INK, "--")})
    return Plate(
        "frontier",
        "Yield against risk. A hollow policy is dominated: another yields as much at no more risk.",
        figure,
    )


def _limits(view: View) -> Plate:
    from ppsens.report import style

    table = view.result.safe_limit
    groups = table.groupby(list(table.columns[1:]), dropna=False, sort=False)["policy"].agg(list)
    shown, more = style.first_few(list(groups), "rules")
    figure, axes = style.panels(len(shown), height=2.2)
    for ax, names in zip(axes, shown, strict=True):
        curve, row = (
            view.result.risk_curve.query("policy == @names[0]"),
            table[table["policy"] == names[0]].iloc[0],
        )
        rule = view.result.policies.set_index("policy")["rule"][names[0]]
        ax.fill_between(
            curve["rate"], curve["low"], curve["high"], color=style.RED, alpha=0.25, lw=0
        )
        ax.plot(curve["rate"], curve["risk"], color=style.RED)
        ax.plot(
            curve["rate"],
            curve["yield_mean"] / (curve["yield_mean"].max() or 1),
            color=style.BLUE,
            linestyle="-.",
        )
        ax.axhline(float(view.study["max_risk"]), color=style.INK, linestyle="--", lw=0.9)
        if row["rate"] < row["searched_to"]:
            ax.axvspan(row["low"], row["high"], color=style.GREEN, alpha=0.25, lw=0)
            ax.axvline(row["rate"], color=style.GREEN)
        label = {"quota": "quota", "escapement": "share of the surplus", "formula": "rate"}.get(
            rule, view.label(view.study["control"])
        )
        ax.set(
            title=style.plain(", ".join(names)),
            xlabel=style.plain(label),
            ylim=(-0.03, 1.03),
            xlim=(0, row["searched_to"]),
        )
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    entries = {
        _RISK_AXES[view.study["criterion"]]: style.line(style.RED),
        "yield, as a share of its peak": style.line(style.BLUE, "-."),
        "accepted risk": style.line(style.INK, "--"),
        "safe limit": style.line(style.GREEN),
    }
    style.legend(figure, entries)
    return Plate(
        "safe_limit", f"Risk and yield against each rule's rate, with 95% intervals.{more}", figure
    )


def _fans(view: View, policies: list[str], name: str) -> Plate:
    from ppsens.report import style

    table, limits = view.result.fans, view.result.risk.groupby("population")["limit"].first()
    populations, more = style.first_few(table["population"].unique(), "populations", 4)
    figure, axes = style.panels(
        len(policies) * len(populations), len(populations), 1.3, sharex=True, sharey="col"
    )
    for i, ax in enumerate(axes):
        policy, population = policies[i // len(populations)], populations[i % len(populations)]
        entries = fan(ax, table[(table["policy"] == policy) & (table["population"] == population)])
        ax.axhline(limits[population], color=style.RED, linestyle="--", lw=0.9)
        ax.set_title(style.plain(view.label(population), 24) if i < len(populations) else "")
        ax.set_ylabel(style.plain(policy, 14) if i % len(populations) == 0 else "")
    for ax in axes[-len(populations) :]:
        ax.set_xlabel("time (t)")
    style.legend(figure, entries | {"limit": style.line(style.RED, "--")})
    return Plate(name, f"Populations at each assessment under each policy.{more}", figure)
