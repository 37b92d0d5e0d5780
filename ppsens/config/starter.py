"""`ppsens --new`: a commented study file made from a built-in model."""

import re
from pathlib import Path

from ppsens import checks
from ppsens.config import packaged
from ppsens.config.layers import locate
from ppsens.errors import refuse

_COMMENTS = {
    "model": "The equations. Edit them freely: names are yours, and ^ is a power.",
    "  initial": "The states, in order, and their values at t = 0.",
    "  parameters": "Used wherever a parameter is not uncertain.",
    "  definitions": "Optional names for parts of the equations.",
    "  equations": "d(state)/dt. Write every product with *.",
    "  roles": "Optional. Coexistence means that a prey and a predator state persist.",
    "  harvest": "Optional: the catch per unit time, for the output yield and for study=risk.",
    "  labels": "Optional meanings, for figures and the report.",
    "  ranges": "Optional valid ranges; null leaves an end open.",
    "uncertain": "What you know only roughly: [low, high], or a distribution such as\n"
    "# {dist: lognormal, median: 1, sigma: 0.3}. A state's name stands for its initial value.",
    "time": "The horizon. Means, minima, maxima and yield are taken over its last quarter.",
}
_TAIL = """
# What is taken from each run; the default is each final value, yield and coexistence.
# outputs: [{state}_mean, {state}_min, coexistence]

# One of: {kinds}.
study:
  kind: sobol
  n: 4096

seed: 1
"""


def write_starter(words: list[str]) -> str:
    """Write the file for `[MODEL] [FILE]`, and say what to do next."""
    files = [word for word in words if word.endswith((".yaml", ".yml"))]
    names = [word.removeprefix("model=") for word in words if word not in files] or [
        "cannibal_refuge"
    ]
    if len(files) > 1 or len(names) > 1:
        fix = "Write it like: ppsens --new cannibal_refuge my_study.yaml"
        raise refuse("--new", "takes a model and a .yaml file", got=words, fix=fix)
    name = checks.choice(names[0], "--new", packaged.options("model"), "model")
    target = files[0] if files else f"{name}.yaml"
    text = (packaged.folder() / "model" / f"{name}.yaml").read_text("utf-8").split("\n", 1)[1]
    for key, comment in _COMMENTS.items():
        indent = key[: -len(key.lstrip())] or "\n"
        text = re.sub(f"^{key}:", f"{indent}# {comment}\n{key}:", text, flags=re.MULTILINE)
    state = re.findall(r"initial: \{(\w+)", text)[0]
    head = "# A ppsens study. Check it with 'ppsens --check FILE', and run it with 'ppsens FILE'.\n"
    try:
        with locate(target, Path()).open("x", encoding="utf-8") as file:
            file.write(
                head + text + _TAIL.format(state=state, kinds=", ".join(packaged.options("study")))
            )
    except OSError as error:
        raise refuse(
            target, f"cannot be created ({error.strerror})", fix="Choose another name."
        ) from None
    return f"Wrote {target}. Edit it, then run: ppsens --check {target}"
