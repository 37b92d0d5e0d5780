defaults:
  - threads
  - _self_

backend: processes
