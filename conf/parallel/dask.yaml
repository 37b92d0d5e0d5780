# Written by 'make docs' from the keys that the package declares.
defaults:
  - threads
  - _self_

backend: dask
