# Written by 'make docs' from the keys that the package declares.
kind: outcomes
n: 32768  # runs, a power of 2
tolerance: null  # find the chance of `outcome`, however small, to within this share of it
outcome: extinction  # extinction for any loss, an outcome's name, or a state to be lost
max_n: 4194304  # the budget of further runs for that
keep_runs: auto  # whether to write runs.parquet; auto does up to 5 million runs
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
