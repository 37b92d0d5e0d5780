# First-order and total indices by the extended FAST
kind: fast
n: 2048  # runs for each input in each repeat
repeats: 8  # with random phases; they give the intervals
