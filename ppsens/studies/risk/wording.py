"""The findings of a risk study, in words."""

from collections.abc import Sequence

import numpy as np

from ppsens import words
from ppsens.harvest import metrics
from ppsens.harvest.curves import MOSTLY_LANDED
from ppsens.harvest.metrics import Criterion, Risk, Verdict
from ppsens.harvest.policies import RULES, Sets
from ppsens.model import printing
from ppsens.model.expr import ZERO
from ppsens.model.model import ROLES
from ppsens.sensitivity.ranking import rank
from ppsens.studies.risk.compute import Assessment, Tried
from ppsens.studies.risk.search import SafeLimit
from ppsens.studies.risk.settings import Settings

_RISK_WORDS = {
    Criterion.EXTINCT: "risk of long-run extinction",
    Criterion.PROB2: "risk of ever falling below a limit (Prob2)",
    Criterion.PROB3: "worst year's risk of being below a limit (Prob3)",
}


def sentences(settings: Settings, assessment: Assessment) -> list[str]:
    found = [
        *_choice(settings, assessment.harvesting),
        *_lost_later(settings, assessment.harvesting),
        *_baseline(settings, assessment.baseline),
        _terms(settings),
        *_stock(settings, assessment.harvesting),
    ]
    if beaten := [tried.name for tried in assessment.harvesting if not tried.undominated]:
        found.append(
            "In these runs, another policy yields at least as much at no more risk than "
            f"{words.listed(beaten)}."
        )
    for tried in assessment.harvesting:
        if tried.yields.landed_share < MOSTLY_LANDED:
            found.append(
                f"{tried.name} lands only {tried.yields.landed_share:.0%} of its quota: "
                "the stock runs out, or no effort can catch that much."
            )
    found += [f"{_limit(limit)} {_peak(settings, limit)}".strip() for limit in assessment.limits]
    return [*found, *_conditions(assessment), *_measuring(settings, assessment)]


def chance(risk: Risk) -> str:
    if risk.least < risk.most:
        return (
            f"between {words.percent(risk.least)} and {words.percent(risk.most)}, "
            "depending on runs that failed or are undetermined"
        )
    return words.chance(risk.value, risk.low, risk.high)


def _choice(settings: Settings, harvesting: list[Tried]) -> list[str]:
    standard = f"the {_RISK_WORDS[settings.criterion]} within {100 * settings.keys.max_risk:.3g}%"
    safe, unsafe, unknown = (
        [tried for tried in harvesting if tried.verdict is verdict] for verdict in Verdict
    )
    found = []
    if with_yield := [tried for tried in safe if np.isfinite(tried.yields.mean.value)]:
        best = max(with_yield, key=lambda tried: float(tried.yields.mean.value))
        level = [
            tried.name
            for tried in with_yield
            if tried is not best and not metrics.yields_more(best.trial, tried.trial)
        ]
        claim = "yields most:"
        if level:
            claim = f"cannot be told from {words.listed(level, 'or')} in yield, and gives"
        shown = " are shown to" if unknown else ""
        found.append(
            f"Of the policies that{shown} keep {standard}, {best.name} {claim} "
            f"{best.yields.mean.value:.3g} per unit time, with risk {chance(best.risk)}."
        )
    elif unsafe and not safe:
        best = min(unsafe, key=lambda tried: tried.risk.value)
        if unknown:
            found.append(f"No policy is shown to keep {standard}.")
        else:
            found.append(
                f"No policy keeps {standard}. "
                f"The lowest estimate is that of {best.name}: {chance(best.risk)}."
            )
    if names := [tried.name for tried in safe if not np.isfinite(tried.yields.mean.value)]:
        found.append(
            f"Safe, but with too few runs that reached the horizon to give a yield: "
            f"{words.listed(names)}."
        )
    found += [
        f"Whether {tried.name} keeps {standard} is not known: it is {chance(tried.risk)}."
        for tried in unknown
        if tried.risk.least < tried.risk.most
    ]
    if near := [tried for tried in unknown if tried.risk.least == tried.risk.most]:
        each = "; ".join(
            f"{tried.name} has the risk {chance(tried.risk)}, "
            f"and yields {tried.yields.mean.value:.3g}"
            for tried in near
        )
        these = near[0].name + " keeps" if len(near) == 1 else "these keep"
        found.append(f"The runs cannot tell whether {these} {standard}: {each}.")
    return found


def _baseline(settings: Settings, baseline: Tried) -> list[str]:
    control = settings.management.stock.control
    closure = settings.closure
    others = [name for name, _ in closure.switches]
    zeros = words.listed(f"{name} = 0" for name in [control, *others])
    complete = False
    if closure.left_open is not ZERO:
        state = f"With {zeros}, which leaves the catch {printing.as_text(closure.left_open)} open,"
    elif closure.doubtful:
        state = f"With {zeros}, which stops the catch but leaves {words.listed(closure.doubtful)},"
    elif not settings.management.system.model.harvest:  # nothing tells what else is harvest
        state = f"With {zeros}, and all else as it is,"
    else:
        state = f"With no harvest ({zeros})" if others else "With no harvest"
        complete = True
    sentence = f"{state} the risk is {chance(baseline.risk)}"
    if baseline.verdict is Verdict.UNSAFE:
        sentence += f"; even {'closing the harvest' if complete else 'that'} is not safe"
    found = [f"{sentence}."]
    if closure.doubtful:
        names = words.listed(closure.doubtful, "or")
        found.append(f"If {names} is an effort and not a natural loss, list it in study.closes.")
    if others:
        found.append(
            f"Under every policy the harvest by {words.listed(others)} goes on as in the model. "
            f"Yield counts only the catch by {control}."
        )
    return found


def _stock(settings: Settings, harvesting: list[Tried]) -> list[str]:
    """What the rules act on, where that is not plain."""
    stock = settings.management.stock
    found = []
    judging = [tried.name for tried in harvesting if "limit" in RULES[tried.policy.rule]]
    if judging and (len(stock.states) > 1 or not stock.exhaustible):
        found.append(
            f"For {words.listed(judging)}, the stock is {' + '.join(stock.states)}: "
            f"all that {stock.control} removes from. A formula rule can act on another measure."
        )
    if stock.marginal:
        found.append(
            f"model.harvest has no term for {stock.control} alone, so a yield or a quota is the "
            f"catch that {stock.control} adds to the other harvest."
        )
    return found


def _terms(settings: Settings) -> str:
    management = settings.management
    rate = f"A rate is a value of {management.stock.control}."
    amounts = [name for name, policy in settings.policies.items() if policy.sets is not Sets.RATE]
    if amounts:
        rate += f" That does not hold for {words.listed(amounts)}: the rule sets an amount to take."
    if settings.criterion is Criterion.EXTINCT:
        return rate
    return (
        f"{rate} Safe means up to t = {management.end:g} and with the limits "
        f"{limits_in_words(settings)}; a safe rate may still deplete a stock later."
    )


def limits_in_words(settings: Settings) -> str:
    watched = settings.management.populations
    return words.settings(dict(zip(watched.names, watched.limits.tolist(), strict=True)))


def what_is_set(limit: SafeLimit) -> str:
    policy = limit.curve.policy
    if policy.rule == "escapement":
        return "share of the surplus"
    return "rate" if policy.sets is Sets.RATE else "quota"


def _limit(limit: SafeLimit) -> str:
    what = what_is_set(limit)
    top = f"{limit.curve.top:.3g}"
    # Rounded down, since a collapse may lie just beyond.
    rate = words.rounded_towards(limit.rate, 3, up=False)
    low = words.rounded_towards(limit.low, 3, up=False)
    gaps = limit.unsafe_below.size or limit.unknown_below.size
    if np.isnan(limit.rate) and limit.unknown_above.size:
        claim = f"too many runs failed or are undetermined to tell if any {what} is safe"
    elif np.isnan(limit.rate) and np.isfinite(limit.high):
        claim = f"no {what} is shown to be safe, though one up to {limit.high:.3g} may be"
    elif np.isnan(limit.rate):
        claim = f"no {what} from 0 to {top} is safe"
    elif not limit.shown:
        claim = f"the runs are too few to show that any {what} is safe; they suggest up to {rate}"
    elif limit.rate == limit.curve.top and not limit.at_top:
        claim = f"a {what} of {low} is safe, and the highest tried, {top}, may be"
    elif limit.at_top and gaps:
        claim = f"the highest {what} tried, {top}, is safe"
    elif limit.at_top:
        claim = f"every {what} tried, up to {top}, is safe"
    elif limit.unknown_above.size:
        claim = (
            f"a {what} of {low} is safe; the largest safe one is not known, since too "
            f"many runs failed or are undetermined at {_span(limit.unknown_above)}"
        )
    else:
        claim = f"the largest safe {what} is {rate} ({low} to {limit.high:.3g})"
    if limit.unsafe_below.size:
        claim += f", but lower ones ({_span(limit.unsafe_below)}) are not all safe"
    if limit.unknown_below.size:
        claim += f"; nothing can be said of {_span(limit.unknown_below)}, where runs have no answer"
    if limit.landed_share < MOSTLY_LANDED:
        claim += f". Only {limit.landed_share:.0%} of the quota there can be landed"
    return f"For {words.listed(limit.names)}, {claim}."


def _span(rates: np.ndarray) -> str:
    low = f"{rates.min():.3g}"
    high = f"{rates.max():.3g}"
    return low if low == high else f"{low} to {high}"


def _peak(settings: Settings, limit: SafeLimit) -> str:
    if not limit.best_yield > 0:
        return ""
    names = settings.management.populations.names
    exposed = _most_exposed(names, limit.best_extinction)
    best = limit.curve.best_rate
    edge = ", the highest tried" if best == limit.curve.top else ""
    opening = "Yield"
    if np.isnan(list(limit.curve.yields.values())).any():
        opening = "Leaving out rates at which too many runs failed, yield"
    return (
        f"{opening} peaks at {limit.best_yield:.3g} "
        f"with a {what_is_set(limit)} of {best:.3g}{edge}, "
        f"where long-run loss of {population(names[exposed])} is "
        f"{chance(limit.best_extinction[exposed])}."
    )


def _most_exposed(names: Sequence[str], risks: list[Risk]) -> int:
    """The predator, where no other population is more at risk."""
    return max(range(len(names)), key=lambda i: (risks[i].most, names[i] == "predator"))


def population(name: str) -> str:
    return f"the {name}" if name in ROLES else name


def _lost_later(settings: Settings, harvesting: list[Tried]) -> list[str]:
    """Of policies that are safe up to the horizon, and known not to be in the long run."""
    names = settings.management.populations.names
    found = []
    for tried in harvesting:
        extinction = metrics.risks(tried.trial, Criterion.EXTINCT)
        exposed = _most_exposed(names, extinction)
        accepted = settings.keys.max_risk
        if tried.risk.verdict(accepted) is Verdict.SAFE and extinction[exposed].low > accepted:
            claim = "is safe only" if tried.verdict is Verdict.SAFE else "is at best safe"
            found.append(
                f"{tried.name} {claim} up to the horizon: long-run loss of "
                f"{population(names[exposed])} is {chance(extinction[exposed])}."
            )
    return found


def _conditions(assessment: Assessment) -> list[str]:
    return [
        f"{scenario.policy} fails mostly when {scenario.conditions}: "
        f"that holds {scenario.coverage.value:.0%} of its failures, "
        f"and {scenario.density.value:.0%} of such runs fail."
        for scenario in assessment.scenarios
        if scenario.policy == assessment.featured and scenario.number == 1
    ]


def _measuring(settings: Settings, assessment: Assessment) -> list[str]:
    policy = assessment.featured
    if not assessment.measuring or assessment.measuring.indices[policy].withheld:
        return []
    indices = assessment.measuring.indices[policy]
    first = indices.first_order
    best = int(np.argmax(first.value))
    leader = list(settings.space.groups)[best]
    index = f"first-order index {first.value[best]:.2f} ± {first.half_width[best]:.2f}"
    if rank(first).leader is not None:
        sentence = f"Knowing {leader} would do most to pin down the risk of {policy} ({index})."
    else:
        sentence = (
            f"No input is clearly the one to measure for the risk of {policy}: "
            f"{leader} leads ({index}), but within its error. Raise study.n."
        )
    if assessment.measuring.random:
        share = f"{indices.noise_share:.0%}"
        sentence += f" Noise alone makes {share} of the variance in whether a run fails."
    return [sentence]
