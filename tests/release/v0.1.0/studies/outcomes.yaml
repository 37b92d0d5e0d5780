study: {kind: outcomes, n: 32}
