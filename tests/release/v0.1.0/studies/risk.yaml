time: {end: 20}
study: {kind: risk, n: 32, safe_limit: false, explain: false}
