# Several sensitivity methods side by side, with their rankings
kind: compare
methods: null  # of sobol, shapley, morris, fast, prcc, pawn and delta; null is all that are valid
n: 4096  # the n of each; morris takes an eighth of it, and fast a half
data: null  # a table of inputs and outputs from any simulator, in place of a model
inputs: null  # its input columns; its outputs are `outputs`, or every other column of numbers
