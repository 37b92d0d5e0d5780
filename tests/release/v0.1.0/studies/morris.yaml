outputs: [N_mean]
study: {kind: morris, n: 16, levels: 4}
