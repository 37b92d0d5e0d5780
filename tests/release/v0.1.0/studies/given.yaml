outputs: [y]
study: {kind: prcc, data: runs.csv, inputs: [a, b]}
