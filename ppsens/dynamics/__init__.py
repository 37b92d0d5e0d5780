"""What a model does in the long run.

`fate` asks where given runs end up, by simulating them. `continuation` asks which equilibria exist
and how they change with a parameter, by solving for them. `conservation` finds the totals that
never change.

Arrays are (states, runs) unless they say otherwise. NaN marks a run without an answer, and is
expected: the entry points silence NumPy's warnings for all that they call.
"""
