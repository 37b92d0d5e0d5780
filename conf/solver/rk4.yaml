defaults:
  - auto
  - _self_

method: rk4
