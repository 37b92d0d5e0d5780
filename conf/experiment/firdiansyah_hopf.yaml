# @package _global_
# Firdiansyah (2021), theorem 5: the Hopf point in the refuge
defaults:
  - override /model: disease_refuge
  - override /study: bifurcation

study: {parameter: sigma, range: [0, 0.9]}
