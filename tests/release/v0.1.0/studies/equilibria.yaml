study: {kind: equilibria, starts: 100}
solver: {method: euler, dt: 0.5}
