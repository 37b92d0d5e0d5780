"""The functions that `ppsens` exports."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ppsens.arrays import simulate
from ppsens.config import overrides as grammar
from ppsens.config.paths import locate
from ppsens.model.model import Model
from ppsens.results import storage
from ppsens.results.result import Result

__all__ = ["Model", "load", "run", "simulate"]


def run(
    study: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *overrides: str,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a study from a file, a mapping or the defaults, with overrides such as "study.n=1024".

    Nothing is written unless `out` is given, here or as a key. Bad input raises a ValueError.
    """
    from ppsens import runner

    if isinstance(study, str) and grammar.is_override(study):
        return run(None, study, *overrides, out=out)
    parsed = grammar.parse(overrides)
    if out:
        parsed.append(grammar.Override("out", os.fspath(out)))
    source = Path(study) if isinstance(study, os.PathLike) else study
    result = runner.execute(runner.prepare(source, parsed))
    result.tables.fetch_small()
    result.render_html = _render_html
    return result


def load(folder: str | os.PathLike[str]) -> Result:
    """The result that was saved in a folder."""
    result = storage.load(locate(os.fspath(folder)))
    result.render_html = _render_html
    return result


def _render_html(result: Result) -> str:
    from ppsens.report.page import fragment  # brings in matplotlib, which only a notebook needs

    return fragment(result)
