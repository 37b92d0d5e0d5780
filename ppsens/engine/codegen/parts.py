"""Cutting a long program into parts, since LLVM's time grows faster than a function's length.

A value that one part works out and a later one needs waits in a slot of a shelf.
"""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

from ppsens.engine.program import Form, Place, Program
from ppsens.model.expr import Expr, walk

_MOST_STEPS = 200


class Store(NamedTuple):
    place: Place
    formula: Expr


@dataclass
class Part:
    steps: list[Expr | Store]  # nodes to work out, operands first, and results to store
    takes: dict[Expr, int] = field(default_factory=dict)  # from the shelf
    leaves: dict[Expr, int] = field(default_factory=dict)  # on it, after its last step


def split(program: Program) -> list[Part]:
    steps = _steps(program)
    parts = [Part(steps[i : i + _MOST_STEPS]) for i in range(0, len(steps), _MOST_STEPS)]
    made = {step for step in steps if isinstance(step, Expr)}
    needs = [[node for node in _operands(part) if node in made] for part in parts]
    last_use = {node: number for number, nodes in enumerate(needs) for node in nodes}
    slots: dict[Expr, int] = {}
    free: list[int] = []
    unused = itertools.count()
    for number, part in enumerate(parts):
        part.takes = {node: slots[node] for node in needs[number] if node in slots}
        free += [slot for node, slot in part.takes.items() if last_use[node] == number]
        for step in part.steps:
            if isinstance(step, Expr) and last_use.get(step, number) > number:
                slots[step] = part.leaves[step] = free.pop() if free else next(unused)
    return parts


def _operands(part: Part) -> list[Expr]:
    return [
        node
        for step in part.steps
        for node in (step.args if isinstance(step, Expr) else [step.formula])
    ]


def _steps(program: Program) -> list[Expr | Store]:
    """Numbers and plain symbols are left out: any part can read them as cheaply as a slot."""

    def is_at_hand(node: Expr) -> bool:
        if node.op != "sym":
            return node.op == "num"
        # An action may overwrite what it reads.
        return program.places[node.value].form is Form.PLAIN and not program.action

    steps: list[Expr | Store] = []
    seen: set[Expr] = set()
    stores = [Store(*pair) for pair in program.stores]
    for store in stores:
        nodes = [node for node in walk([store.formula], stop=seen.__contains__) if node not in seen]
        seen.update(nodes)
        steps += [node for node in nodes if not is_at_hand(node)]
        if not program.action:
            steps.append(store)
    return [*steps, *stores] if program.action else steps
