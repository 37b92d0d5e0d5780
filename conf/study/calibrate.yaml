# Written by 'make docs' from the keys that the package declares.
kind: calibrate
data: null  # the table of counts
time_column: null  # or [year, month, day]; null looks for t, time, year, date and the like
time_unit: null  # for dates; null is model.units.t, or years if they are yearly, else days
observe: null  # state (or role, or definition): a column, or {column, where}; null goes by name
error: {kind: lognormal}  # kind is lognormal, normal or poisson; sigma is a number or a prior
n: 1024  # particles in each repeat
repeats: 4  # independent runs of the sampler, which are compared
max_n: null  # without convergence, n is quadrupled up to this; null is 4 times n
max_steps: 5000  # of the solver in one run; a run that needs more counts as failed
