"""Writes configuration.md from the comments in conf/. A test fails if the two differ."""

import re
from pathlib import Path

DOCS = Path(__file__).parent
CONF = DOCS.parent / "conf"
INTRODUCTION = """\
# Configuration

Generated from `conf/` by `make docs`. The `model` section is in [models.md](models.md).

Every key has a default. An experiment, then a study file, then `key=value` overrides are laid over
the defaults, and an unknown key is an error.

- A file's `model`, `uncertain`, `outputs` and `study.policies` replace the default ones whole. A
  built-in model brings its own `uncertain` and `time`.
- `model=`, `study=`, `solver=`, `parallel=` and `experiment=` choose a packaged option.
- Giving a value to an uncertain parameter pins it, with a notice. If one file gives both a value
  and a range, the range holds.
- `'uncertain.K=[50,150]'` adds an input and `'~uncertain.c3'` removes one. Quote brackets for the
  shell.
- With `-m`, `key=a,b,c` or `'key=range(1,5)'` runs a job for each value. Paths are never split.
- Relative paths in a file are taken from its folder.
"""


def section(title: str, path: Path, prefix: str) -> str:
    text = path.read_text("utf-8")
    lines = [f"## {title}", ""]
    if prefix == "study.":
        lines += [f"{text.splitlines()[0].removeprefix('# ')}.", ""]
    lines += ["| Key | Default | Meaning |", "| --- | --- | --- |"]
    parent = ""
    for indent, key, default, meaning in re.findall(r"^( *)(\w+):(?: (.*?)  # (.*))?$", text, re.M):
        parent = parent if indent else "" if default else f"{key}."
        if default:
            lines.append(f"| `{prefix}{parent}{key}` | `{default}` | {meaning} |")
    return "\n".join(lines) + "\n"


def reference() -> str:
    parts = [
        INTRODUCTION,
        section("Top level", CONF / "config.yaml", ""),
        section("solver", CONF / "solver" / "auto.yaml", "solver."),
        section("parallel", CONF / "parallel" / "threads.yaml", "parallel."),
        *(
            section(f"study={path.stem}", path, "study.")
            for path in sorted(CONF.glob("study/*.yaml"))
        ),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    (DOCS / "configuration.md").write_text(reference(), "utf-8")
