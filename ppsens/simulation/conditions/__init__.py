"""The conditions under which a finding holds.

A fate, a best yield or a safe limit may hang on the start (`starts`, `retries`), lie next to a
collapse (`edges`), or rest on troughs that a real population would not come back from (`troughs`).
The runs that show this are extra: they never enter a study's own counts or estimates.
"""
