uncertain: {}
time: {end: 10}
study: {kind: simulate}
solver: {method: nsfd, dt: 0.5, denominator: (exp(b*dt) - 1)/b}
