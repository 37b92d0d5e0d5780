draws: ../results/calibrate
outputs: [x_final]
study: {kind: prcc, n: 64}
