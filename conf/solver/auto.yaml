method: auto  # auto, rk45 or stiff (adaptive); nsfd, euler or rk4 (fixed step)
rtol: 1.0e-9  # relative error of each adaptive step
dt: null  # the fixed step; null is 0.01
denominator: dt  # nsfd's denominator function, a formula of dt and parameters
max_step: null  # the longest adaptive step; needed only for a smooth, narrow pulse in t
max_steps: 200000  # a run's budget to time.end, and again for deciding its fate
