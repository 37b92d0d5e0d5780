"""report.html, one file that needs no network, and the files in figures/."""

import base64
import io
import shlex
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ppsens.inputs import yamlio
from ppsens.inputs.distributions import Distribution
from ppsens.model.model import Model
from ppsens.model.printing import as_mathml, symbol
from ppsens.report import style
from ppsens.report.terminal import is_numeric
from ppsens.report.views import Display, View, number
from ppsens.results.result import Result

_HERE = Path(__file__).parent
_DPI = 150
_MOST_ROWS = 200
_TITLES = {
    "sobol": "Sobol sensitivity analysis",
    "outcomes": "Long-run outcomes",
    "simulate": "Simulation",
    "equilibria": "Equilibria",
    "bifurcation": "Bifurcation analysis",
    "regimes": "Regime map",
    "yield_curve": "Yield curve",
    "risk": "Harvest risk assessment",
    "calibrate": "Calibration",
}


def write_report(result: Result, folder: Path) -> None:
    view = View(result)
    (folder / "figures").mkdir(exist_ok=True)
    methods = " ".join(result.manifest["methods"])
    name = f"{result.path.name}/" if result.path else ""
    page = _render(
        "report.html",
        view,
        folder / "figures",
        title=_TITLES.get(result.kind, f"Sensitivity analysis ({result.kind})"),
        equations=_equations(view.model) if view.model else [],
        inputs=[_shown(display) for display in _inputs(view) if display.rows],
        methods=methods,
        references=_references(methods),
        command=f"ppsens {shlex.quote(name + 'config.yaml')} out=repeat",
    )
    (folder / "report.html").write_text(page, "utf-8")


def fragment(result: Result) -> str:
    """The answer, tables and figures, for a notebook."""
    return _render("fragment.html", View(result), None)


def _render(template: str, view: View, figures: Path | None, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(_HERE)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(template).render(
        result=view.result,
        model=view.model,
        displays=[_shown(display) for display in view.displays() if display.brief or figures],
        plates=_draw(view, figures),
        **values,
    )


def _shown(display: Display) -> dict[str, Any]:
    rows = display.rows[:_MOST_ROWS]
    numeric = [is_numeric(list(column)) for column in zip(*rows, strict=True)]
    return {
        **display._asdict(),
        "rows": rows,
        "numeric": numeric,
        "more": len(display.rows) - len(rows),
    }


def _draw(view: View, folder: Path | None) -> list[dict[str, str]]:
    plates = []
    with style.theme():
        for page in view.pages():
            for plate in page.figures(view) if hasattr(page, "figures") else []:
                image = io.BytesIO()
                plate.figure.savefig(
                    image, format="png", dpi=_DPI if folder else 90, metadata={"Software": None}
                )
                if folder:
                    (folder / f"{plate.name}.png").write_bytes(image.getvalue())
                    plate.figure.set_layout_engine("none")  # it is laid out already
                    plate.figure.savefig(
                        folder / f"{plate.name}.svg",
                        dpi=300,
                        metadata={"Date": None, "Creator": None},
                    )
                data = base64.b64encode(image.getvalue()).decode()
                plates.append({"name": plate.name, "caption": plate.caption, "data": data})
    return plates


def _equations(model: Model) -> list[list[Markup]]:
    """Each equation as pieces of MathML. `printing` escapes the names in them."""
    lines = []
    for name, formula in {**model.schedules, **model.written}.items():
        left = symbol(name)
        if name in model.states:
            left = f"<mfrac><mrow><mi>d</mi>{left}</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac>"
        lines.append(
            [Markup(part) for part in (f'{left}<mo form="infix">=</mo>', *as_mathml(formula))]
        )
    return lines


def _inputs(view: View) -> list[Display]:
    config, model = view.config, view.model
    uncertain = {}
    for name, entry in config["uncertain"].items():
        parts = (
            {k: v for k, v in entry.items() if k != "group"} if isinstance(entry, dict) else entry
        )
        group = (
            f", in group {entry['group']}" if isinstance(entry, dict) and entry.get("group") else ""
        )
        uncertain[name] = f"{Distribution.read(parts, name)}{group}"
    values: dict[str, Any] = dict.fromkeys(uncertain, "")
    if model:
        values = {
            **dict(zip(model.states, model.start({}, 1)[:, 0].tolist(), strict=True)),
            **model.parameters,
        }
    title = "Initial values and parameters" + " (joint draws replace those that they hold)" * bool(
        config["draws"]
    )
    rows = [
        [
            name,
            view.meaning(name),
            model.units.get(name, "") if model else "",
            number(value, 8),
            uncertain.get(name, ""),
        ]
        for name, value in values.items()
    ]
    header = ["name", "meaning", "unit", "value", "uncertainty"]
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    ties = [[str(cell) for cell in entry] for entry in config["correlations"] or []]
    return [
        Display(title, [header[i] for i in used], [[row[i] for i in used] for row in rows]),
        Display("Rank correlations", ["input", "input", "correlation"], ties),
    ]


def _references(text: str) -> list[str]:
    known, plain = yamlio.read(_HERE / "references.yaml").data, text.replace("(", "")
    return [f"{key[:-5]} ({key[-4:]}). {known[key]}" for key in sorted(known) if key in plain]
