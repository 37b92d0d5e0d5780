"""The packaged configuration in conf/."""

import copy
import functools
import threading
from pathlib import Path
from typing import Any, cast

GROUPS = ("model", "study", "solver", "parallel", "experiment")
DEFAULT_MODEL = "cannibal_refuge"
_HYDRA_LOCK = threading.Lock()  # Hydra's state is global

#: A whole study as plain data. Its values are the user's, and unchecked until it is read.
Config = dict[str, Any]


def folder() -> Path:
    """Inside the package once it is installed, and beside it in a clone.

    Importing ppsens.conf would fail in a clone, or find the files of another installed version.
    """
    package = Path(__file__).resolve().parents[1]
    installed = package / "conf"
    return installed if installed.is_dir() else package.parent / "conf"


def options(group: str) -> list[str]:
    return sorted(path.stem for path in (folder() / group).glob("*.yaml"))


def file(group: str, option: str) -> Path:
    return folder() / group / f"{option}.yaml"


def compose(**choices: str | None) -> Config:
    """The defaults for a choice in each group; None leaves a group out."""
    overrides = (f"{group}={name}" if name else f"~{group}" for group, name in choices.items())
    return copy.deepcopy(_compose(tuple(overrides)))


@functools.cache
def _compose(overrides: tuple[str, ...]) -> Config:
    import hydra
    from hydra.core.global_hydra import GlobalHydra
    from omegaconf import OmegaConf

    with _HYDRA_LOCK:
        # The caller may be a Hydra application itself, whose state is set aside meanwhile.
        callers = GlobalHydra.instance().hydra
        GlobalHydra.instance().hydra = None
        try:
            with hydra.initialize_config_dir(str(folder()), "ppsens", version_base="1.3"):
                composed = hydra.compose("config", list(overrides))
        finally:
            GlobalHydra.instance().hydra = callers
    return cast(Config, OmegaConf.to_container(composed))
