defaults:
  - threads
  - _self_

backend: dask
