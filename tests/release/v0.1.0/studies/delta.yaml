outputs: [N_mean]
study: {kind: delta, n: 128}
