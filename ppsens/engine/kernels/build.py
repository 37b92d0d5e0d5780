"""A kernel to object code that needs neither Python nor numba, which compiles it.

Calls that LLVM adds while it emits the code are not seen here. `native` checks those as it loads.
"""

import importlib
import re

import llvmlite.binding as llvm
import numba
from numba import types

from ppsens.engine.kernels.frame import FRAME


def object_code(name: str, symbol: str, machine: llvm.TargetMachine) -> bytes:
    """Compile the function of a frame with this dotted name."""
    return machine.emit_object(self_contained(name, symbol, machine))


def self_contained(name: str, symbol: str, machine: llvm.TargetMachine) -> llvm.ModuleRef:
    """That function as `symbol`, in a module that refers to nothing outside itself."""
    home, _, function = name.rpartition(".")
    kernel = getattr(importlib.import_module(home), function)
    compiled = numba.cfunc(types.void(FRAME), error_model="numpy", forceinline=True)(kernel)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.native_name:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = "internal"
    # numba reaches the body through a wrapper, which would cost a second call for each step.
    text = str(module).replace(" noinline", " alwaysinline")
    # Left alone, LLVM spills vector registers across cache lines.
    text = re.sub(rf"(@{symbol}\(.*\)(?: local_unnamed_addr)?)", r"\1 alignstack(64)", text)
    module = llvm.parse_assembly(text)
    # Dropping what is unused also drops numba's exception reporting, the only link to Python.
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, tuning))
    if _outside(module):
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
    if names := _outside(module):
        raise RuntimeError(f"compiled code must be self-contained, but it needs {names}")
    return module


def _outside(module: llvm.ModuleRef) -> list[str]:
    values = (*module.functions, *module.global_variables)
    declared = [value.name for value in values if value.is_declaration]
    return [name for name in declared if not name.startswith("llvm.")]
