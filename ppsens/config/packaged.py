"""The packaged configuration in conf/."""

import copy
import functools
import importlib.resources
import threading
from pathlib import Path
from typing import Any

GROUPS = ("model", "study", "solver", "parallel", "experiment")
_LOCK = threading.Lock()


def folder() -> Path:
    return Path(str(importlib.resources.files("ppsens.conf")))


def options(group: str) -> list[str]:
    return sorted(path.stem for path in (folder() / group).glob("*.yaml"))


def compose(**choices: str | None) -> dict[str, Any]:
    """The defaults for a choice in each group; None leaves a group out."""
    overrides = (f"{group}={name}" if name else f"~{group}" for group, name in choices.items())
    return copy.deepcopy(_compose(tuple(overrides)))


@functools.cache
def _compose(overrides: tuple[str, ...]) -> Any:
    import hydra
    from hydra.core.global_hydra import GlobalHydra
    from omegaconf import OmegaConf

    with _LOCK:
        # The caller may be a Hydra application itself.
        state = GlobalHydra.instance()
        outer, state.hydra = state.hydra, None
        try:
            with hydra.initialize_config_module(
                "ppsens.conf", job_name="ppsens", version_base="1.3"
            ):
                return OmegaConf.to_container(hydra.compose("config", list(overrides)))
        finally:
            GlobalHydra.instance().hydra = outer
