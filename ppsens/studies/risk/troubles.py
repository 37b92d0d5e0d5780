"""The warnings of a risk study: each gives a count, its meaning and a next step."""

from collections import Counter

from ppsens import words
from ppsens.dynamics.fate.structure import structure_of
from ppsens.engine.status import TROUBLES, Status
from ppsens.harvest.metrics import MOST_UNANSWERED
from ppsens.sensitivity.intervals import Basis, runs_to_show
from ppsens.simulation.wording import APERIODIC, few_draws
from ppsens.studies.risk.compute import Assessment
from ppsens.studies.risk.settings import MAX_STEPS, Settings

_OVERSHOOTS = 1.01  # well beyond the error of any solver
_HEAVY_TAILED = 1.0  # beyond this sd of its logarithm, a factor's mean shows only in many draws
_NO_YIELD = f"They have no yield, nor has a policy with over {MOST_UNANSWERED:.0%} of such runs."
_NEAR_THRESHOLD = (
    "Such runs lie near a threshold or never settle. Raise solver.max_steps to follow them further."
)
_MAY_TIP = (
    "Such runs barely grow when rare, or sit near enough to a point of no return (under a quota or "
    "an Allee effect) for chance to tip them over in the very long run. Prob2 is the risk within "
    "time.end, and a larger solver.max_steps follows them further."
)


def warnings(settings: Settings, assessment: Assessment) -> list[str]:
    found = [
        *_too_near(settings, assessment),
        *_failures(assessment),
        *_doubts(assessment),
        *_provisional(assessment),
        *_coarse_noise(settings, assessment),
        *_overshoots(assessment),
        *_heavy_tails(assessment),
        *_trends(settings, assessment),
        *few_draws(settings.space, settings.n),
    ]
    if not settings.is_random:
        found.append(
            "No input is uncertain and there is no noise, so every run is the same, "
            "and a risk is 0 or 1."
        )
    return found


def _too_near(settings: Settings, assessment: Assessment) -> list[str]:
    close = [
        tried.name
        for tried in assessment.everything
        if tried.risk.least == tried.risk.most
        and tried.risk.low <= settings.keys.max_risk < tried.risk.high
    ]
    if not close:
        return []
    accepted = settings.keys.max_risk
    draws = settings.space.independent_draws
    remedy = "Supply more draws" if draws < settings.n else "Raise study.n"
    if not accepted:
        remedy = "No number of runs can show a risk of 0; raise study.max_risk"
    elif accepted < 1 and Basis(draws).worth(settings.n) < runs_to_show(accepted):
        remedy += f": it takes {runs_to_show(accepted):,} with no failure to show a policy safe"
    return [f"The risk of {words.listed(close)} is too near the accepted risk to call. {remedy}."]


def _failures(assessment: Assessment) -> list[str]:
    trials = [tried.trial for tried in assessment.everything]
    total = sum(trial.count for trial in trials)
    found = []
    for status, (meaning, remedy) in TROUBLES.items():
        count = sum(int((trial.status == status).sum()) for trial in trials)
        if not count:
            continue
        effect = _NO_YIELD
        if status is not Status.BLEW_UP:
            effect = (
                f"{_NO_YIELD} A risk counts them as below the limits from then on, "
                "and its interval allows for either answer."
            )
        found.append(f"{words.of_runs(count, total)} {meaning}. {effect} {remedy}")
    return [*found, *_search_failures(assessment.search_failures, assessment.search_runs)]


def _search_failures(failures: Counter[Status], runs: int) -> list[str]:
    return [
        f"{words.of_runs(count, runs)} in the search over rates {TROUBLES[status].meaning}. "
        f"No rate is called safe or unsafe on their account. {TROUBLES[status].remedy}"
        for status, count in sorted(failures.items())
    ]


def _doubts(assessment: Assessment) -> list[str]:
    doubts = {tried.name: int(tried.trial.in_doubt.sum()) for tried in assessment.everything}
    if not any(doubts.values()):
        return []
    followed = sum(len(tried.trial.in_doubt) for tried in assessment.everything)
    runs = words.of_runs(sum(doubts.values()), followed)
    worst = max(doubts, key=doubts.__getitem__)
    random = bool(assessment.settings.management.noise) or any(
        tried.policy.random for tried in assessment.harvesting if tried.name == worst
    )
    reason = _MAY_TIP if random else _NEAR_THRESHOLD
    return [
        f"Long-run fate is in doubt in {runs}, most often under {worst}. "
        f"The intervals of p_extinct allow for either answer. {reason}"
    ]


def _provisional(assessment: Assessment) -> list[str]:
    found = []
    for tried in assessment.everything:
        fates = tried.trial.long_run
        if fates and (count := int(fates.provisional.any(axis=0).sum())):
            runs = words.of_runs(count, fates.count)
            found.append(
                f"Under {tried.name}, {runs} {words.PROVISIONAL}. {words.PROVISIONAL_REMEDY}"
            )
    return found


def _overshoots(assessment: Assessment) -> list[str]:
    return [
        f"{tried.name} lands {tried.yields.landed_share:.0%} of its quota: the catch jumps as the "
        "control rises, so no value gives the quota. Make it continuous, or use a rule of rates."
        for tried in assessment.harvesting
        if tried.yields.landed_share > _OVERSHOOTS
    ]


def _heavy_tails(assessment: Assessment) -> list[str]:
    names = [
        tried.name
        for tried in assessment.harvesting
        if tried.policy.imperfections.implementation_error > _HEAVY_TAILED
    ]
    if not names:
        return []
    return [
        f"Under {words.listed(names)} the error of implementation is so large that much of the "
        "harvest falls in years too rare for a run to have met. p_extinct may then be far too low. "
        "The error is the sd of a logarithm; check it, or bound the control in model.ranges."
    ]


def _trends(settings: Settings, assessment: Assessment) -> list[str]:
    systems = [settings.management.system_under(tried.policy) for tried in assessment.everything]
    return [APERIODIC] if any(structure_of(own).forcing.aperiodic for own in systems) else []


def _coarse_noise(settings: Settings, assessment: Assessment) -> list[str]:
    noise = settings.management.noise
    if noise is None or assessment.noise_resolved:
        return []
    remedy = "Shorten solver.dt" if settings.management.system.solver.fixed else "Raise study.steps"
    if settings.steps_for_rates > MAX_STEPS:
        remedy = "Put the noise on slower states, or shorten study.interval"
    elif settings.keys.steps:
        remedy = "Raise study.steps, or set it to null"
    return [
        f"The noise takes {words.counted(noise.steps, 'step')} in an interval, which is too few "
        f"for this model. The risks may be out by more than their intervals. {remedy}."
    ]
