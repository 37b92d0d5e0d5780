# Written by 'make docs' from the keys that the package declares.
kind: outcomes
n: 32768  # runs, a power of 2
keep_runs: auto  # whether to write runs.parquet; auto does up to 5 million runs
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
