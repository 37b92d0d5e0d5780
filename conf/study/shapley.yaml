# Shares of variance that add up to 1, and hold for correlated inputs
kind: shapley
n: 32768  # base rows, a power of 2; each costs inputs + 1 runs
