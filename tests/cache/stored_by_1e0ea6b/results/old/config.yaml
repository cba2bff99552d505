format_version: 1
name: old
seed: 1
samples_per_job: 500
studies:
  s:
    model: {kind: thirring, mass: 0.5, g2: 1.0, mu: 0.3, lattice: 2x2}
    methods:
      =1+1:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
        samples: 600
      '''+ gated':
        contour: {kind: smile, terms: 3, coefficients: null, steps: 5}
        subtraction:
          kind: gated
          width: 4
          head: 4
          patch: 3
          batch: 16
          rate: 0.01
          warm_start: {steps: 5}
          gates: 2
          link_features: true
          numerator: true
          cavity: true
          steps: 10
          pool: 500
        sampling: auto
        estimator: good
        density_form: auto
    samples: 400
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: [histogram]
