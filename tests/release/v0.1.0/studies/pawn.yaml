outputs: [N_mean]
study: {kind: pawn, n: 128}
