"""report.html, one file that needs no network, and the files in figures/."""

from __future__ import annotations

import base64
import io
from pathlib import Path
from typing import NamedTuple, Self

import jinja2

from ppsens import shell
from ppsens.inputs.text import readable
from ppsens.report import appendix, style
from ppsens.report.views import Display, Plate, View, is_numeric
from ppsens.results.result import Result

_NOTEBOOK_DPI = 90  # a notebook shows an image pixel for pixel, and stores it
_PAGE_DPI = 150
_PRINT_DPI = 300  # for the parts of an SVG file that are images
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


class _Table(NamedTuple):
    """A display as the templates take it."""

    title: str
    header: list[str]
    rows: list[list[str]]
    brief: bool
    numeric: list[bool]  # for each column
    more: int  # rows left out

    @classmethod
    def of(cls, display: Display) -> Self:
        rows = display.rows[:_MOST_ROWS]
        numeric = [is_numeric(column) for column in zip(*rows, strict=True)]
        more = len(display.rows) - len(rows)
        return cls(display.title, display.header, rows, display.brief, numeric, more)


class _Image(NamedTuple):
    """A plate as the templates take it."""

    caption: str
    png: bytes

    @classmethod
    def of(cls, plate: Plate, dpi: int) -> Self:
        buffer = io.BytesIO()
        plate.figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
        return cls(plate.caption, buffer.getvalue())

    @property
    def data(self) -> str:
        return base64.b64encode(self.png).decode()


def write_report(result: Result, folder: Path) -> None:
    view = View(result)
    methods = " ".join(result.manifest["methods"])
    config_file = f"{result.path.name}/config.yaml" if result.path else "config.yaml"
    page = _template("report.html").render(
        result=result,
        model=view.model,
        title=_TITLES.get(result.kind, f"Sensitivity analysis ({result.kind})"),
        displays=[_Table.of(display) for display in view.displays()],
        plates=_write_figures(view, folder / "figures"),
        equations=appendix.equations(view.model) if view.model else [],
        inputs=[_Table.of(display) for display in appendix.inputs(view)],
        methods=methods,
        references=appendix.references(methods),
        command=f"ppsens {shell.quoted(readable(config_file))} out=repeat",
    )
    (folder / "report.html").write_text(page, "utf-8")


def fragment(result: Result) -> str:
    """The answer, tables and figures, for a notebook."""
    view = View(result)
    tables = [_Table.of(display) for display in view.displays() if display.brief]
    with style.theme():
        images = [_Image.of(plate, _NOTEBOOK_DPI) for plate in view.plates()]
    return _template("fragment.html").render(result=result, displays=tables, plates=images)


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template(name)


def _write_figures(view: View, folder: Path) -> list[_Image]:
    """Each as PNG and SVG, with no date or version in them, so that a repeat gives the same."""
    folder.mkdir(exist_ok=True)
    images = []
    with style.theme():
        for plate in view.plates():
            image = _Image.of(plate, _PAGE_DPI)
            images.append(image)
            (folder / f"{plate.name}.png").write_bytes(image.png)
            plate.figure.set_layout_engine("none")  # it is laid out already
            unstamped = {"Date": None, "Creator": None}
            plate.figure.savefig(folder / f"{plate.name}.svg", dpi=_PRINT_DPI, metadata=unstamped)
    return images
