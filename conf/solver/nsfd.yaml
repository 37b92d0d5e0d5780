defaults:
  - auto
  - _self_

method: nsfd
