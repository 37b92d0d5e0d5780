"""The parts of a report that say what was studied: equations, inputs and references."""

from pathlib import Path

from markupsafe import Markup

from ppsens.inputs import yamlio
from ppsens.inputs.space import read_input
from ppsens.model.model import Model
from ppsens.model.printing import as_mathml, symbol
from ppsens.report.views import Display, View, number

_REFERENCES = Path(__file__).with_name("references.yaml")  # "Authors year": the rest
_VALUE_DIGITS = 8


def equations(model: Model) -> list[list[Markup]]:
    """Each equation as pieces of MathML. `printing` escapes the names in them."""
    lines = []
    for name, formula in (model.schedules | model.written).items():
        left = symbol(name)
        if name in model.states:
            left = f"<mfrac><mrow><mi>d</mi>{left}</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac>"
        pieces = [f'{left}<mo form="infix">=</mo>', *as_mathml(formula)]
        lines.append([Markup(piece) for piece in pieces])
    return lines


def inputs(view: View) -> list[Display]:
    """The table of values and that of correlations, unless it would be empty."""
    ties = [[str(cell) for cell in entry] for entry in view.config["correlations"] or []]
    correlations = Display("Rank correlations", ["input", "input", "correlation"], ties)
    return [display for display in (_values(view), correlations) if display.rows]


def references(text: str) -> list[str]:
    """The works that the text cites, as "Name 1999" or "Name (1999)"."""
    plain = text.replace("(", "")
    cited = []
    for citation, details in sorted(yamlio.read(_REFERENCES).data.items()):
        if citation in plain:
            authors, _, year = citation.rpartition(" ")
            cited.append(f"{authors} ({year}). {details}")
    return cited


def _values(view: View) -> Display:
    uncertain = {name: _describe(name, entry) for name, entry in view.config["uncertain"].items()}
    values = view.model.nominal_start | view.model.parameters if view.model else {}
    names = list(values or uncertain)
    columns = {
        "name": names,
        "meaning": [view.meaning(name) for name in names],
        "unit": [view.unit(name) for name in names],
        "value": [number(values.get(name, ""), _VALUE_DIGITS) for name in names],
        "uncertainty": [uncertain.get(name, "") for name in names],
    }
    used = {heading: cells for heading, cells in columns.items() if any(cells)}
    title = "Initial values and parameters"
    if view.config["draws"]:
        title += " (joint draws replace those that they hold)"
    return Display(title, list(used), [list(row) for row in zip(*used.values(), strict=True)])


def _describe(name: str, entry: object) -> str:
    distribution, group = read_input(entry, name)
    return f"{distribution}, in group {group}" if group else str(distribution)
