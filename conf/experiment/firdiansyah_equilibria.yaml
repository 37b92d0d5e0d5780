# @package _global_
# Firdiansyah (2021), section 3.4: the six equilibria
defaults:
  - override /model: disease_refuge
  - override /study: equilibria

uncertain: {}
