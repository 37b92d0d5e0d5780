outputs: [N_mean]
study: {kind: compare, n: 128, methods: [sobol, morris, prcc]}
