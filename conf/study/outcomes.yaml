# How likely each long-run fate is, and which inputs separate them
kind: outcomes
n: 32768  # runs, a power of 2
keep_runs: auto  # whether to write runs.parquet; auto does up to 5 million runs
