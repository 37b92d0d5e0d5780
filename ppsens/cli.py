"""The ppsens command."""

import argparse
import contextlib
import gc
import io
import logging
import os
import re
import sys
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from ppsens import shell
from ppsens.config import overrides, packaged
from ppsens.config.starter import write_starter
from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs.text import readable
from ppsens.notices import LOGGER
from ppsens.version import VERSION

# Exit codes.
OK = 0
FAILURE = 1
BAD_INPUT = 2

_FLAGS = (("-m", "--multirun"), ("--check",), ("--new",), ("-h", "--help"), ("--version",))
_CONTROL_CHARACTERS = re.compile("[\0-\t\v-\x1f\x7f-\x9f]")  # all but the newline
_HELP_WIDTH = 98
_HELP_INDENT = 12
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
    gc.freeze()  # spares the exit one last collection
    sys.exit(code)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, with notices and errors on standard error, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Printable("note: %(message)s"))
    LOGGER.addHandler(handler)
    try:
        words = sys.argv[1:] if arguments is None else arguments
        return _dispatch(shell.unquoted([readable(word) for word in words]))
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted. Repeat the command with the same out=DIR to go on.", FAILURE)
    except BrokenPipeError:
        # Python flushes standard output on exit, and would complain of the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    except (OSError, MemoryError) as error:
        step = "Mend that, and repeat the command with the same out=DIR to go on."
        return _fail(f"{str(error) or 'out of memory'}. {step}", FAILURE)
    finally:
        LOGGER.removeHandler(handler)


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return _CONTROL_CHARACTERS.sub("?", readable(text))


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def _fail(message: str, code: int) -> int:
    print(f"error: {printable(message)}", file=sys.stderr)
    return code


def _help() -> str:
    lines = [_HELP]
    for group in ("model", "study", "solver", "experiment"):
        lines += textwrap.wrap(
            " ".join(packaged.options(group)),
            _HELP_WIDTH,
            initial_indent=f"{group}=".ljust(_HELP_INDENT),
            subsequent_indent=" " * _HELP_INDENT,
        )
    return "\n".join(lines)


def _parse(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """The flags, and the other words in order."""
    parser = _Parser(add_help=False, allow_abbrev=False)
    for names in _FLAGS:
        parser.add_argument(*names, action="store_true")
    flags, words = parser.parse_known_args(arguments)
    for word in words:
        if word.startswith("-"):
            raise refuse("command", "unknown option", got=word, fix=_fix_for_option(word))
    return flags, words


def _fix_for_option(word: str) -> str:
    bare = word.lstrip("-")
    if "=" in word:
        return f"Write {bare} without dashes."
    long_names = [names[-1] for names in _FLAGS]
    return f"{suggest(word, long_names)} A setting is written {bare}=VALUE."


def _dispatch(arguments: list[str]) -> int:
    flags, words = _parse(arguments)
    if flags.help:
        return _show(_help())
    if flags.version:
        return _show(f"ppsens {VERSION}")
    if flags.new:
        return _show(write_starter(words))
    files = [word for word in words if not overrides.is_override(word)]
    if len(files) > 1:
        fix = "Write overrides as key=value with no spaces, and quote those with brackets."
        raise refuse("command", "takes one study file", got=files, fix=fix)
    study = files[0] if files else None
    texts = [word for word in words if word not in files]
    if flags.check:
        return _check(study, texts, sweep=flags.multirun)
    return _sweep(study, texts) if flags.multirun else _run(study, texts)


def _show(text: str) -> int:
    print(printable(text))
    return OK


def _run(study: str | None, texts: list[str]) -> int:
    from ppsens import runner
    from ppsens.report.terminal import render

    job = runner.prepare(study, overrides.parse(texts))
    named_by_user = job.out is not None
    job.out = out = job.out or runner.new_folder(job.problem.kind)
    try:
        result = runner.execute(job)
    except InputError:
        if not named_by_user:
            with contextlib.suppress(OSError):
                out.rmdir()  # which was only reserved
        raise
    except (KeyboardInterrupt, OSError):
        if not named_by_user:
            LOGGER.warning(f"The finished chunks are in out={job.out}")
        raise
    return _show(render(result))


def _sweep(study: str | None, texts: list[str]) -> int:
    from ppsens import multirun
    from ppsens.report.terminal import render

    result = multirun.sweep(study, texts)
    _show(render(result))
    statuses = set(result.multirun["status"])
    if multirun.FAILED in statuses:
        return FAILURE
    return BAD_INPUT if multirun.BAD_INPUT in statuses else OK


def _check(study: str | None, texts: list[str], *, sweep: bool) -> int:
    from ppsens import runner
    from ppsens.report.preview import preview

    combinations = overrides.sweep(texts).jobs if sweep else [overrides.parse(texts)]
    for combination in combinations:
        job = runner.prepare(study, combination)
        _show(preview(job.problem, job.settings))
    return OK
