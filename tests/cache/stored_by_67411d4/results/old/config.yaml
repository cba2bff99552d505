format_version: 1
name: old
seed: 1
samples_per_job: 1000000
minutes_per_job: 240
studies:
  angles:
    model: {kind: thirring, mass: 0.5, g2: 1.0, mu: 0.3, lattice: 2x2, flavours: 1}
    methods:
      =linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 500}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction: {kind: gated, width: 4, head: 4, patch: 3, batch: 16, rate: 0.01,
          gates: 2, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: 5, pool: 500}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 300
    streams: 1
    sweeps: 1
    thermalisation: 3
    measure: []
  binary:
    model: {kind: thirring, mass: 0.5, g2: 1.0, mu: 0.3, lattice: 2x2, flavours: 1}
    methods:
      gated:
        contour: {kind: binary}
        subtraction: {kind: gated, width: 4, head: 4, patch: 3, batch: 16, rate: 0.01,
          gates: 2, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: 5, pool: 500}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 300
    streams: 1
    sweeps: 1
    thermalisation: 3
    measure: []
  discrete:
    model: {kind: discrete, mass: 0.5, g2: 1.0, mu: 0.3, lattice: 2x2}
    methods:
      difference:
        contour: {kind: real}
        subtraction: {kind: difference, width: 4, head: 4, patch: 3, batch: 16, rate: 0.01,
          gates: 2, warm_start: null, steps: 5, pool: 500}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 300
    streams: 1
    sweeps: 1
    thermalisation: 3
    measure: []
  hubbard:
    model: {kind: hubbard, graph: triangle, u: 4.0, beta: 2.0, nt: 4, mu: 1.5}
    methods:
      gated:
        contour: {kind: real}
        subtraction: {kind: gated, width: 4, head: 4, patch: 3, batch: 16, rate: 0.01,
          gates: 2, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: 5, pool: 500}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 300
    streams: 1
    sweeps: 1
    thermalisation: 3
    measure: []
