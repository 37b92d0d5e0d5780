study: {kind: sobol, n: 32, times: 3}
outputs: [N_final, P_min, yield, coexistence]
