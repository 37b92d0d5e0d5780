defaults:
  - auto
  - _self_

method: stiff
