"""What the code emitted for each platform needs from outside, and loading code that needs more.

With PPSENS_ALL_KERNELS=1 every kernel is emitted, which takes about a minute.
"""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding as llvm
import numpy as np
import pytest

from ppsens.engine import compile, native, symbols
from ppsens.engine.codegen import formulas
from ppsens.engine.program import INPUT, OUTPUT, Form, Place, Program
from ppsens.engine.record import LANES, Shape
from ppsens.engine.workspace import Workspace
from ppsens.model.parser import parse


class Target(NamedTuple):
    triple: str
    cpu: str
    provides: set[str]  # exported by libraries that every Python there has loaded


C_LIBRARY = {"memset", "memcpy", "memmove", "floor"}
LIBSYSTEM = C_LIBRARY | {"bzero", "__bzero", "memset_pattern16"}
TARGETS = {
    # On Windows llvmlite adds "-elf" itself. __chkstk is in ntdll.dll.
    "windows": Target("x86_64-pc-windows-msvc-elf", "haswell", C_LIBRARY | {"__chkstk"}),
    "intel mac": Target("x86_64-apple-darwin", "skylake", LIBSYSTEM),
    "arm mac": Target("arm64-apple-darwin", "apple-m1", LIBSYSTEM),
    "arm linux": Target("aarch64-unknown-linux-gnu", "neoverse-n1", C_LIBRARY),
    "without sse4": Target("x86_64-unknown-linux-gnu", "x86-64", C_LIBRARY),
}
each_target = pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)

WRITE_KERNELS = """
import sys
from pathlib import Path

from ppsens.engine import native
from ppsens.engine.codegen import avx512
from ppsens.engine.kernels import build

avx512.available = lambda: False  # no other target has those instructions
for name in sys.argv[1:]:
    module = build.self_contained(f"ppsens.engine.kernels.{name}", "entry", native._machine())
    Path(f"{name}.ll").write_text(str(module), "utf-8")
"""
CALLER = """
declare void @{callee}()
define void @{symbol}() {{
  call void @{callee}()
  ret void
}}
"""
LATE_CALLS = """
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare double @llvm.floor.f64(double)
declare void @named(ptr)
define double @entry(i64 %size, double %x) {
  %pages = alloca [20000 x i8]
  call void @llvm.memset.p0.i64(ptr %pages, i8 1, i64 %size, i1 false)
  call void @named(ptr %pages)
  %whole = call double @llvm.floor.f64(double %x)
  ret double %whole
}
"""


def kernels():
    if not os.environ.get("PPSENS_ALL_KERNELS"):
        return ["driver.drive"]  # the largest, which every study uses
    text = "".join(file.read_text("utf-8") for file in Path(native.__file__).parent.glob("*.py"))
    steppers = [f"steppers.{name}" for name in re.findall(r'Method\("(\w+)"', text)]
    return [*re.findall(r'compile\.kernel\("([\w.]+)"', text), *steppers]


def machine_of(target):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    triple = target.triple.removesuffix("-elf") if os.name == "nt" else target.triple
    if os.name == "nt" and "darwin" in triple:
        pytest.skip("on Windows llvmlite emits only ELF")
    return native.machine_for(triple, target.cpu, "")


def emitted(text, machine):
    module = llvm.parse_assembly(text)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    return machine.emit_object(module)


@pytest.fixture(scope="module")
def kernel_folder(tmp_path_factory):
    """The kernels' IR. Only the last step, which is the one that adds calls, is left to a target.

    It is written in another process, as numba keeps the helpers that it has once compiled.
    """
    folder = tmp_path_factory.mktemp("kernels")
    subprocess.run([sys.executable, "-c", WRITE_KERNELS, *kernels()], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("windows", ["__chkstk"]),
        ("intel mac", []),
        ("arm mac", []),
        ("arm linux", []),
        ("without sse4", ["floor"]),
    ],
)
def test_calls_that_llvm_adds_are_seen(name, own):
    code = emitted(LATE_CALLS, machine_of(TARGETS[name]))
    assert symbols.undefined(code) == [*own, "memset", "named"]


def test_code_for_32_bits_is_refused():
    code = b"\x7fELF\x01\x01".ljust(64, b"\0")  # ELFCLASS32
    with pytest.raises(OSError, match="64-bit Python"):
        symbols.undefined(code)


@each_target
@pytest.mark.parametrize("kernel", kernels())
def test_a_kernel_needs_only_what_the_platform_provides(kernel, target, kernel_folder):
    code = emitted((kernel_folder / f"{kernel}.ll").read_text("utf-8"), machine_of(target))
    assert set(symbols.undefined(code)) <= target.provides


@each_target
def test_formulas_need_only_what_the_platform_provides(target, monkeypatch):
    monkeypatch.setattr(native, "processor", lambda: (target.cpu, ""))
    places = {"x": Place(INPUT, 0, Form.POPULATION), "z": Place("fired", 0, Form.DRAW)}
    formula = parse("x^z + tanh(x) + tan(z) + mod(x, z) + sqrt(abs(z))", places, "f")
    program = Program([(Place(OUTPUT), formula)], places)
    code = formulas.object_code(program, "entry", machine_of(target))
    assert set(symbols.undefined(code)) <= target.provides


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(native, "_LOADED", {})
    monkeypatch.setenv("PPSENS_CACHE", str(tmp_path))


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="runs x86-64 code")
def test_code_without_sse4_runs_with_the_floor_of_the_c_library(own_cache, tmp_path, monkeypatch):
    monkeypatch.setattr(native, "processor", lambda: ("x86-64", ""))
    monkeypatch.setattr(native, "_environment", native._environment.__wrapped__)
    stores = [(Place(OUTPUT), parse("mod(x, 0.75)", ["x"], "f"))]
    function = compile.formulas(Program(stores, {"x": Place(INPUT)}))
    [stored] = tmp_path.glob("*.o")
    assert symbols.undefined(native._read(stored.stem)) == ["floor"]
    space = Workspace(Shape(1, 1))
    space["y"][:] = np.linspace(-5, 5, LANES)
    space.evaluate(function, "y", "stage")
    np.testing.assert_allclose(space["stage"], np.mod(space["y"], 0.75), rtol=1e-13)


def test_a_missing_symbol_is_named_in_fresh_and_in_cached_code(own_cache):
    built = []

    def caller(symbol, machine):
        built.append(symbol)
        return emitted(CALLER.format(symbol=symbol, callee="in_no_library"), machine)

    for _ in range(2):
        with pytest.raises(OSError, match="calls in_no_library, which no library"):
            native.compiled("a caller", 0, caller)
    assert len(built) == 1


def test_code_without_its_function_is_not_called(own_cache):
    def misnamed(_, machine):
        return emitted("define void @another() { ret void }", machine)

    with pytest.raises(OSError, match="lacks its function"):
        native.compiled("misnamed", 0, misnamed)
