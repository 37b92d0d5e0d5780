"""Compiled functions, and their cache on disk.

numba's own cache needs a writable source file, misses edits to callees, and costs half a second
of imports to read. This one holds plain object code in a per-user folder, keyed by everything
that went into it, checksummed and written atomically. Any fault in it means a fresh compile.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib.metadata
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ppsens.engine import symbols
from ppsens.engine.record import CHECKED

CACHE_VARIABLE = "PPSENS_CACHE"
_LOCK = threading.Lock()
# The modules, from the package's root, whose text ends up in machine code.
_SOURCES = (
    "engine/codegen/*.py",
    "engine/kernels/*.py",
    "engine/native.py",
    "engine/ranges.py",
    "engine/record.py",
    "engine/status.py",
    "model/calculus.py",
    "model/inverse.py",
)

#: Makes object code that defines a symbol, for one of llvmlite's target machines.
Builder = Callable[[str, Any], bytes]


class Function:
    """Machine code for a function of addresses and integers. Calling it releases the GIL."""

    def __init__(self, code: bytes, symbol: str, arguments: int) -> None:
        llvm = _llvm()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        # Only now, as making an engine is what shows LLVM the libraries of this process.
        _require(symbols.undefined(code))
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(symbol)
        if not self.address:
            raise OSError(f"compiled code lacks its function {symbol} on {_platform()}")
        self._call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(self.address)

    def __call__(self, *arguments: int) -> None:
        self._call(*arguments)


def _require(names: list[str]) -> None:
    """LLVM adds calls of its own as it emits code: `floor` without SSE4, `__chkstk` on Windows.

    It links those that it cannot find to address 0, without a word.
    """
    if missing := [name for name in names if not _llvm().address_of_symbol(name)]:
        raise OSError(
            f"the compiled solver calls {', '.join(missing)}, which no library of this Python "
            f"provides on {_platform()}; another build of Python or of llvmlite may have it"
        )


def _platform() -> str:
    return f"{_llvm().get_process_triple()} ({processor()[0]})"


class _Stopwatch:
    """Run by one thread at a time, and read by any."""

    def __init__(self) -> None:
        # Seconds in finished spells, and when the present one began. One value, so that a reader
        # never sees half of a change.
        self.reading: tuple[float, float | None] = (0.0, None)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self.reading = (self.seconds(), time.monotonic())
        try:
            yield
        finally:
            self.reading = (self.seconds(), None)

    def seconds(self) -> float:
        finished, began = self.reading
        return finished if began is None else finished + time.monotonic() - began


_LOADED: dict[str, Function] = {}
_COMPILE_CLOCK = _Stopwatch()


def compiling() -> bool:
    """Whether any thread of this process is compiling."""
    return _COMPILE_CLOCK.reading[1] is not None


def compile_seconds() -> float:
    """The time that this process has spent compiling, up to this moment."""
    return _COMPILE_CLOCK.seconds()


def compiled(description: str, arguments: int, build: Builder) -> Function:
    """The function that `description` stands for. `build` is called only if the cache lacks it."""
    with _LOCK:
        if description not in _LOADED:
            key = hashlib.sha256(f"{_environment()}{description}".encode()).hexdigest()[:40]
            symbol = f"ppsens_{key}"
            code = _read(key)
            if code is None:
                with _COMPILE_CLOCK.running():
                    code = build(symbol, _machine())
                _write(key, code)
            _LOADED[description] = Function(code, symbol, arguments)
        return _LOADED[description]


def cache_folder() -> Path | None:
    """Where compiled code is kept; None if PPSENS_CACHE is "off"."""
    import platformdirs

    chosen = os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("ppsens")
    return None if chosen == "off" else Path(chosen)


def _read(key: str) -> bytes | None:
    with contextlib.suppress(OSError):
        if folder := cache_folder():
            stored = (folder / f"{key}.o").read_bytes()
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return stored[32:]
    return None


def _write(key: str, code: bytes) -> None:
    with contextlib.suppress(OSError):
        if folder := cache_folder():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                draft = Path(scratch) / "draft"
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(folder / f"{key}.o")


@functools.cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.check_jit_execution()  # some systems forbid it, and LLVM would crash
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@functools.cache
def processor() -> tuple[str, str]:
    """Its name, and its features as in "+avx2,-avx512f"."""
    try:
        features = _llvm().get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    return _llvm().get_host_cpu_name(), features


def _machine() -> Any:
    """A new one each time, because an execution engine takes ownership of its machine."""
    return machine_for(_llvm().get_process_triple(), *processor())


def machine_for(triple: str, cpu: str, features: str) -> Any:
    """llvmlite's target machine, set up for code that is loaded into a running process."""
    target = _llvm().Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, opt=3, reloc=relocation, jit=True)


@functools.cache
def _environment() -> str:
    root = Path(__file__).parent.parent
    files = [file for pattern in _SOURCES for file in sorted(root.glob(pattern))]
    code = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    versions = [importlib.metadata.version(name) for name in ("numba", "llvmlite")]
    return repr((code, CHECKED, versions, _llvm().get_process_triple(), processor()))
