"""The `parallel` section of a study: where runs are made. Nothing in it can change a number."""

from dataclasses import dataclass

from ppsens.errors import refuse
from ppsens.keys import TEXT, Section, choice, key, whole

BACKENDS = ("threads", "processes", "dask")


@dataclass(frozen=True)
class Parallel(Section):
    NAME = "parallel"

    backend: str = key("threads", choice(BACKENDS, "backend"), "what the workers are")
    workers: int | None = key(
        None, whole(1, 4096), "null is the number of CPUs allowed to the process"
    )
    chunk: int = key(32768, whole(1, 2**22), "the most runs that a worker simulates at once")
    address: str | None = key(None, TEXT, "of a Dask scheduler; null starts a local cluster")

    def __post_init__(self) -> None:
        if self.address is not None and self.backend != "dask":
            fix = "Add parallel.backend=dask, or remove the address."
            raise refuse("parallel.address", "is for the dask backend", got=self.address, fix=fix)
