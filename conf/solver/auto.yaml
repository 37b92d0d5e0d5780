# Written by 'make docs' from the keys that the package declares.
method: auto  # auto, rk45 and stiff are adaptive; the others take a fixed step
rtol: null  # relative error of each adaptive step; null is 1e-9, unless the study says otherwise
dt: null  # the fixed step; null is 0.01
denominator: dt  # nsfd's denominator function, a formula of dt and parameters
max_step: null  # the longest adaptive step; needed only for a smooth, narrow pulse in t
max_steps: 200000  # a run's budget to time.end; deciding its fate may take a few times as many
