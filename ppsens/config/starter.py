"""`ppsens --new`: a commented study file made from a built-in model."""

import re

from ppsens import checks
from ppsens.config import packaged
from ppsens.config.paths import locate
from ppsens.errors import refuse

_HEAD = "# A ppsens study. Check it with 'ppsens --check FILE', and run it with 'ppsens FILE'.\n"
_SECTION_COMMENTS = {
    "model": "The equations. Edit them freely: names are yours, and ^ is a power.",
    "uncertain": (
        "What you know only roughly: [low, high], or a distribution such as\n"
        "# {dist: lognormal, median: 1, sigma: 0.3}. A state's name stands for its initial value."
    ),
    "time": "The horizon. Means, minima, maxima and yield are taken over its last quarter.",
}
_MODEL_COMMENTS = {
    "initial": "The states, in order, and their values at t = 0.",
    "parameters": "Used wherever a parameter is not uncertain.",
    "definitions": "Optional names for parts of the equations.",
    "equations": "d(state)/dt. Write every product with *.",
    "roles": "Optional. Coexistence means that a prey and a predator state persist.",
    "harvest": "Optional: the catch per unit time, for the output yield and for study=risk.",
    "labels": "Optional meanings, for figures and the report.",
    "ranges": "Optional valid ranges; null leaves an end open.",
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
    names = [word.removeprefix("model=") for word in words if word not in files]
    if len(files) > 1 or len(names) > 1:
        fix = f"Write it like: ppsens --new {packaged.DEFAULT_MODEL} my_study.yaml"
        raise refuse("--new", "takes a model and a .yaml file", got=words, fix=fix)
    name = names[0] if names else packaged.DEFAULT_MODEL
    text = _starter(checks.choice(name, "--new", packaged.options("model"), "model"))
    target = files[0] if files else f"{name}.yaml"
    try:
        with locate(target).open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        rule = f"cannot be created ({error.strerror})"
        raise refuse(target, rule, fix="Choose another name.") from None
    return f"Wrote {target}. Edit it, then run: ppsens --check {target}"


def _starter(model: str) -> str:
    """The model's own file is edited as text, to keep its layout."""
    _hydra_directive, text = packaged.file("model", model).read_text("utf-8").split("\n", 1)
    for key, comment in _SECTION_COMMENTS.items():
        text = re.sub(f"^{key}:", f"\n# {comment}\n{key}:", text, flags=re.MULTILINE)
    for key, comment in _MODEL_COMMENTS.items():
        text = re.sub(f"^  {key}:", f"  # {comment}\n  {key}:", text, flags=re.MULTILINE)
    first_state = re.findall(r"initial: \{(\w+)", text)[0]
    tail = _TAIL.format(state=first_state, kinds=", ".join(packaged.options("study")))
    return _HEAD + text + tail
