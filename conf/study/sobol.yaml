# Written by 'make docs' from the keys that the package declares.
kind: sobol
n: 16384  # base rows, a power of 2; each costs 2*inputs + 2 runs
tolerance: null  # double n until every S1 and ST interval has at most this half-width
max_n: 524288  # the budget for that doubling
scrambles: null  # independent sequences; 1 is SALib's own design; null is 8, or 16 below n=2048
given: null  # an output, such as cycling: only runs where it is not 0 count
times: null  # times, for indices over time
pairs: true  # false skips second-order indices, which nearly halves the runs
fate: true  # false skips long-run fate, unless an output needs it
keep_runs: auto  # whether to write runs.parquet; auto does up to 5 million runs
data: null  # a table of runs made elsewhere on a SALib Sobol design, in place of a model
inputs: null  # its input columns; its outputs are `outputs`, or every other column of numbers
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
