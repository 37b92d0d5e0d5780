"""Generated models whose fates are known, to check `study=outcomes` and `study=risk` against.

`parts` and `shapes` build models, `samples` and `exact` choose runs and give their right fates, and
`reference` is the slow solver behind those. Only `product` imports ppsens.

To add a part, give it a `Law` and a branch in `reference/kernel.py`, a `Kind` in `parts.py`, and a
place in `shapes.py`. The tests then hold its formula and its branch against each other.
"""
