# Written by 'make docs' from the keys that the package declares.
defaults:
  - auto
  - _self_

method: rk45
