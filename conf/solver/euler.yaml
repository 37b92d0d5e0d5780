defaults:
  - auto
  - _self_

method: euler
