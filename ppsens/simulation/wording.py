"""What any sampling study says about its runs: what went wrong, and how they ended."""

import itertools

from ppsens import words
from ppsens.engine.status import STATUS_NAMES, TROUBLES, Trouble
from ppsens.inputs.space import Space
from ppsens.model.model import Model
from ppsens.simulation.chances import Chances
from ppsens.simulation.ledger import Ledger, Troubled
from ppsens.simulation.problem import Findings
from ppsens.simulation.simulator import ModelSimulator

_MANY_DRAWS = 1000  # enough to give a probability to about three points
_MOST_INPUTS_SHOWN = 8  # of a run that is given as an example
_TROUBLES = {
    **{STATUS_NAMES[status]: trouble for status, trouble in TROUBLES.items()},
    "held": Trouble(
        "took a population to zero while its equation was still negative, and it was held there",
        "That is right for a quota; a state that may be negative belongs under model.signed.",
    ),
    "undetermined": Trouble(
        "had not settled when their steps ran out, so their fate is undetermined",
        "They lie near a threshold or never settle. Raise solver.max_steps to follow them further.",
    ),
    "lost_late": Trouble(
        "failed beyond time.end, while their fate was being decided",
        "Simulate one for longer to see why.",
    ),
    "provisional": Trouble(words.PROVISIONAL, words.PROVISIONAL_REMEDY),
    "no_regime": Trouble(
        "have a known outcome, "
        "but motion that changed too slowly to call steady, cyclic or irregular",
        "Raise solver.max_steps if the regime matters.",
    ),
}
APERIODIC = (
    "The equations change with t in a way that does not repeat, so fate is read from the trend "
    "over many multiples of time.end. A change later than that is not seen."
)


def account(ledger: Ledger) -> Findings:
    """The counts, warnings and methods of a finished ledger, and its table of runs."""
    runs = ledger.tally.runs
    found = Findings(counts={"runs": runs, "failed": ledger.failed, "undetermined": 0})
    found.warnings += ledger.simulator.warnings
    for troubled in ledger.troubled:
        found.counts[troubled.name] = troubled.runs
        found.warnings.append(_trouble_warning(troubled, runs))
    found.warnings += _missing_warnings(ledger)
    if isinstance(ledger.simulator, ModelSimulator):
        found.include(_of_model(ledger.simulator, ledger))
    if ledger.table:
        found.tables["runs"] = ledger.table.finish()
    return found


def long_run(model: Model, chances: Chances) -> Findings:
    found = Findings({"outcomes": chances.outcomes, "survivors": chances.survivors})
    seen = chances.outcomes[chances.outcomes["count"] > 0]
    shares = [
        f"{words.OUTCOME_WORDS[row.outcome]} {words.chance(row.probability, row.low, row.high)}"
        for row in seen.sort_values("count", ascending=False, kind="stable").itertuples()
    ]
    found.sentences.append(f"In the long run: {'; '.join(shares)}.")
    # For one prey and one predator, the outcomes have already said which is lost.
    if len(model.states) > 2 or not model.roles:
        for state, loss in chances.losses.items():
            chance = words.chance(*map(float, loss))
            found.sentences.append(f"{words.named(model, state)} dies out in {chance}.")
    found.headline = {f"P({row.outcome})": row.probability for row in chances.outcomes.itertuples()}
    found.counts["independent_runs"] = chances.runs
    found.methods.append(
        f"Probabilities come from {chances.runs:,} independently sampled runs, with exact 95% "
        "intervals (Clopper and Pearson 1934), which are cautious for a Sobol' design."
    )
    return found


def few_draws(space: Space, runs: int) -> list[str]:
    """A warning, if it is the number of joint draws that limits the intervals."""
    if space.draws is None or space.independent_draws > min(runs, _MANY_DRAWS):
        return []
    draws = words.counted(len(space.draws), "draw")
    if round(space.independent_draws) < len(space.draws):
        draws += f", which are worth {space.independent_draws:,.0f} independent ones"
    return [
        f"The {runs:,} runs reuse {draws}. The intervals allow for that, and only more draws can "
        "narrow them."
    ]


def _trouble_warning(troubled: Troubled, runs: int) -> str:
    trouble = _TROUBLES[troubled.name]
    shown = dict(itertools.islice(troubled.example.items(), _MOST_INPUTS_SHOWN))
    example = f" (for example {words.settings(shown)})" if shown else ""
    return f"{words.of_runs(troubled.runs, runs)} {trouble.meaning}{example}. {trouble.remedy}"


def _missing_warnings(ledger: Ledger) -> list[str]:
    """For outputs that lack a value in more runs than other warnings account for."""
    explained = ledger.failed + ledger.count("blew_up") + ledger.count("undetermined")
    cause = (
        "A period needs a cycle, a return rate an equilibrium, and a logarithm a positive value; "
        "where(condition, value, otherwise) can give the other runs one."
    )
    if isinstance(ledger.simulator, ModelSimulator) and ledger.simulator.outputs.of_definitions:
        cause += " The extreme of a definition that swings very often needs a shorter time.window."
    if ledger.simulator.model is None:
        cause = (
            "There the function gave NaN, None, or a masked, complex or infinite value, or it "
            "overflowed, divided by zero or had odeint give up."
        )
    return [
        f"{name} has no finite value in {words.of_runs(count, ledger.tally.runs)}. {cause}"
        for name, count in zip(ledger.simulator.names, ledger.tally.missing.tolist(), strict=True)
        if count > explained
    ]


def _of_model(simulator: ModelSimulator, ledger: Ledger) -> Findings:
    found = Findings(methods=[words.solver_method(simulator.system.solver)])
    falls = simulator.outputs.falls.values()
    for fall, count in zip(falls, ledger.tally.never_fell.tolist(), strict=True):
        if count:
            found.warnings.append(
                f"In {words.of_runs(count, ledger.tally.runs)}, "
                f"{simulator.model.states[fall.state]} never fell below the level of first_below, "
                "which then counts time.end. Read it as time spent above the level within the "
                "horizon, or lengthen time.end."
            )
    if simulator.fate:
        found.methods.append(words.FATE_METHOD)
        if simulator.system.forcing.aperiodic:
            found.warnings.append(APERIODIC)
    return found
