# Written by 'make docs' from the keys that the package declares.
backend: threads  # what the workers are
workers: null  # null is the number of CPUs allowed to the process
chunk: 32768  # the most runs that a worker simulates at once
address: null  # of a Dask scheduler; null starts a local cluster
