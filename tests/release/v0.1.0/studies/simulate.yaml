time: {end: 40}
study: {kind: simulate, points: 11, n: 16, vary: {b: [0.4, 0.6]}}
