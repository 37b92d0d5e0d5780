# Written by 'make docs' from the keys that the package declares.
kind: pawn
n: 4096  # runs, a power of 2
data: null  # a table of inputs and outputs from any simulator, in place of a model
inputs: null  # its input columns; its outputs are `outputs`, or every other column of numbers
given: null  # an output, such as cycling: only runs where it is not 0 count
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
