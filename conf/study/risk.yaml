# Written by 'make docs' from the keys that the package declares.
kind: risk
observation_error: 0  # sd of the log of an estimate; this and the next three also go in a policy
lag: 0  # assessments by which the estimate is out of date
implementation_error: 0  # sd of the log of the harvest taken over the harvest decided
max_change: null  # the largest relative change from one decision to the next
n: 16384  # runs of each policy, a power of 2
control: null  # the harvest-rate parameter that policies set; null takes it from model.harvest
policies: null  # name: {rule: ..., rate: ...}; null is six policies scaled to the model
closes: null  # what the baseline sets to 0 besides the control; null finds the other harvests
limits: null  # by role or by state; null is 5% of each median initial size
noise: {}  # by role or by state: dX = f dt + noise * X dW; a null solver.rtol is then about 0.01 of the largest, up to 0.001
noise_correlation: 0  # one number for all pairs, or a list of [state, state, value]
interval: 1  # between assessments; also the year of the metrics
steps: null  # of the noise in an interval; null finds how many are needed
criterion: prob3  # the risk that decides what is safe, for the population most at risk
max_risk: 0.05  # the risk that is accepted
safe_limit: true  # false skips the search over rates
max_rate: null  # the top of that search, for rules that set a rate; null finds one
explain: true  # false skips scenario discovery and the Sobol indices of risk
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
