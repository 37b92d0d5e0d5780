outputs: [N_mean]
study: {kind: prcc, n: 128}
