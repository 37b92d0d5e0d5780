"""Formulas to machine code, through LLVM. Imported only when the cache has no such code."""
