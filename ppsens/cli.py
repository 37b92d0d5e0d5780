"""The ppsens command."""

import argparse
import gc
import io
import logging
import os
import re
import sys
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from ppsens.config import overrides, packaged
from ppsens.errors import InputError, refuse, suggest
from ppsens.notices import LOGGER
from ppsens.version import VERSION

OK, FAILURE, BAD_INPUT = 0, 1, 2
_FLAGS = ("--multirun", "--check", "--new", "--help", "--version")
_HELP = """\
ppsens: which parameters matter, how likely is extinction, how much can be harvested?

usage: ppsens [STUDY.yaml] [key=value ...] [-m] [--check]

  ppsens                                       the default study: Sobol indices and outcomes
  ppsens study.n=4096 'uncertain.mu=[0,0.4]'   change any key
  ppsens model=disease_refuge study=outcomes   choose a model and a study
  ppsens -m model.parameters.b=0.4,0.5,0.6     a sweep, with a table across its jobs
  ppsens --new cannibal_refuge my_study.yaml   write a commented study file to edit
  ppsens --check my_study.yaml                 show how it is read, without running it
  ppsens my_study.yaml out=DIR                 run it; the same command resumes it
  ppsens DIR/config.yaml out=DIR2              repeat a run exactly

keys: model uncertain correlations draws time outputs study solver parallel seed report out
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise refuse("command", message, fix="See ppsens --help.")


def run_process() -> NoReturn:
    """The installed command: `main`, with settings that suit a process of its own."""
    # Workers are ours to place. BLAS threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and collecting among them costs a fifth of a run.
    gc.set_threshold(100_000, 50, 100)
    code = main()
    gc.freeze()
    sys.exit(code)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Printable("note: %(message)s"))
    LOGGER.addHandler(handler)
    try:
        return _dispatch(sys.argv[1:] if arguments is None else list(arguments))
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted. Repeat the command with the same out=DIR to go on.", FAILURE)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    except (OSError, MemoryError) as error:
        step = "Mend that, and repeat the command with the same out=DIR to go on."
        return _fail(f"{str(error) or 'out of memory'}. {step}", FAILURE)
    finally:
        LOGGER.removeHandler(handler)


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return re.sub("[\0-\t\v-\x1f\x7f-\x9f]", "?", text)


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def _fail(message: str, code: int) -> int:
    print(f"error: {printable(message)}", file=sys.stderr)
    return code


def _help() -> str:
    lists = [
        textwrap.fill(
            " ".join(packaged.options(group)),
            98,
            initial_indent=f"{group}=".ljust(12),
            subsequent_indent=" " * 12,
        )
        for group in ("model", "study", "solver", "experiment")
    ]
    return "\n".join([_HELP, *lists])


def _dispatch(arguments: list[str]) -> int:
    parser = _Parser(add_help=False, allow_abbrev=False)
    for names in (("-m", "--multirun"), ("-h", "--help"), ("--check",), ("--new",), ("--version",)):
        parser.add_argument(*names, action="store_true")
    flags, words = parser.parse_known_args(arguments)
    for word in words:
        if word.startswith("-"):
            fix = (
                f"Write {word.lstrip('-')} without dashes."
                if "=" in word
                else f"{suggest(word, _FLAGS)} A setting is written {word.lstrip('-')}=VALUE."
            )
            raise refuse("command", "unknown option", got=word, fix=fix)
    if flags.help or flags.version:
        print(_help() if flags.help else f"ppsens {VERSION}")
        return OK
    if flags.new:
        from ppsens.config.starter import write_starter

        print(printable(write_starter(words)))
        return OK
    files = [word for word in words if not overrides.is_override(word)]
    if len(files) > 1:
        fix = "Write overrides as key=value with no spaces, and quote those with brackets."
        raise refuse("command", "takes one study file", got=files, fix=fix)
    study, texts = next(iter(files), None), [word for word in words if word not in files]
    if flags.check:
        return _check(study, texts, flags.multirun)
    return _sweep(study, texts) if flags.multirun else _run(study, texts)


def _run(study: str | None, texts: list[str]) -> int:
    from ppsens import runner
    from ppsens.report.terminal import render

    job = runner.prepare(study, overrides.parse(texts))
    fresh = job.out is None
    job.out = job.out or runner.new_folder(job.problem.kind)
    try:
        result = runner.execute(job)
    except (KeyboardInterrupt, OSError):
        if fresh:
            LOGGER.warning(f"The finished chunks are in out={job.out}")
        raise
    print(printable(render(result)))
    return OK


def _sweep(study: str | None, texts: list[str]) -> int:
    from ppsens import multirun
    from ppsens.report.terminal import render

    result = multirun.sweep(study, texts)
    print(printable(render(result)))
    statuses = {*result.multirun["status"]}
    return (
        FAILURE
        if multirun.FAILED in statuses
        else BAD_INPUT
        if multirun.BAD_INPUT in statuses
        else OK
    )


def _check(study: str | None, texts: list[str], sweep: bool) -> int:
    from ppsens import runner
    from ppsens.report.preview import preview

    for combination in overrides.sweep(texts)[1] if sweep else [overrides.parse(texts)]:
        job = runner.prepare(study, combination)
        print(printable(preview(job.problem, job.settings)))
    return OK
