name: old
samples_per_job: 500
studies:
  s:
    model: {kind: thirring, lattice: 2x2, mass: 0.5, mu: 0.3}
    methods:
      "=1+1": {samples: 600}
      "'+ gated":
        contour: {kind: smile, steps: 5}
        subtraction: {kind: gated, width: 4, head: 4, gates: 2, steps: 10, pool: 500, batch: 16, warm_start: {steps: 5}}
    samples: 400
    measure: histogram
