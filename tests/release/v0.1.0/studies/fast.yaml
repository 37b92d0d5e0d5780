outputs: [N_mean]
study: {kind: fast, n: 128, repeats: 2}
