"""Python function to self-contained object code, through numba."""

import importlib
import re
from collections.abc import Callable

import llvmlite.binding as llvm
import numba
from numba import types

from ppsens.engine.kernels import simd, vmath

_POINTERS = {"d": types.CPointer(types.float64), "i": types.CPointer(types.int64)}


def function_from(source: str) -> Callable:
    """The function that `source` stands for: a kernel's dotted name, or generated code."""
    if not source.startswith("def "):
        module, name = source.rsplit(".", 1)
        return getattr(importlib.import_module(module), name)
    # Generated code holds numbered variables and literals only, never a user's text.
    scope = {**vars(simd), **vars(vmath), "__name__": __name__}
    exec(compile(source, "<generated>", "exec"), scope)
    return scope["formulas"]


def object_code(source: str, arguments: str, symbol: str, machine: llvm.TargetMachine) -> bytes:
    """Compile a function of pointers ("d" to doubles, "i" to integers) that returns nothing."""
    signature = types.void(*(_POINTERS[letter] for letter in arguments))
    compiled = numba.cfunc(signature, error_model="numpy", forceinline=True)(function_from(source))
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.native_name:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = "internal"
    # numba reaches the body through a wrapper, which would cost a second call for each stage.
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
        raise RuntimeError(f"compiled code must be self-contained, but it calls {names}")
    return machine.emit_object(module)


def _outside(module: llvm.ModuleRef) -> list[str]:
    return [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]
