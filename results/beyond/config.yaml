format_version: 1
name: beyond
seed: 1
samples_per_job: 1000000
studies:
  barrier:
    model: {kind: thirring, mass: 0.05, g2: 1.0, mu: 0.5, lattice: 6x6}
    methods:
      paper:
        contour: {kind: shift}
        subtraction: {kind: mlp, depth: 4, width: null, gradient_inputs: false, training: paper,
          care: 10.0, batch: 100}
        sampling: auto
        estimator: good
        density_form: auto
        samples: 200000
      gated_shift:
        contour: {kind: shift}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: true, numerator: false, cavity: true,
          steps: 6000, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
        samples: 400000
      smile:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      hybrid:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: hybrid, depth: 0, width: null, gradient_inputs: true,
          training: paper, care: 3.0, batch: 100}
        sampling: auto
        estimator: good
        density_form: auto
        samples: 50000
      neural:
        contour: {kind: neural, width: 32, patch: 3, steps: 1500}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
        samples: 50000
      gated:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: true, numerator: true, cavity: true,
          steps: 6000, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 100000
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: method
      y: [phase]
      title: Past the barrier at 0.09
  ablation:
    model: {kind: thirring, mass: 0.05, g2: 1.0, mu: 0.5, lattice: 6x6}
    methods:
      smile:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: true, numerator: true, cavity: true,
          steps: 1500, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
      no gates:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 0, link_features: true, numerator: true, cavity: true,
          steps: 1500, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
      no link features:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: false, numerator: true, cavity: true,
          steps: 1500, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
      one-site patch:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: gated, width: 32, head: 32, patch: 1, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: true, numerator: true, cavity: true,
          steps: 1500, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
      no numerator:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: true, numerator: false, cavity: true,
          steps: 1500, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
      tangent form:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: true, numerator: true, cavity: false,
          steps: 1500, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
      real plane:
        contour: {kind: real}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          warm_start: null, gates: 32, link_features: true, numerator: true, cavity: true,
          steps: 1500, pool: 100000}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 100000
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: method
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
  volume:
    model:
      kind: thirring
      mass: 0.05
      g2: 1.0
      mu: 0.5
      lattice: [4x4, 6x6, 8x8, 10x10, 12x12]
    methods:
      smile:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      smile_bosonic:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: bosonic
      gated:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.01
          warm_start: {lattice: 6x6, pool: 100000}
          gates: 32
          link_features: true
          numerator: true
          cavity: true
          steps: 6000
          pool: 200000
        sampling: auto
        estimator: good
        density_form: auto
    samples: 100000
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: lattice
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
  equation_of_state:
    model:
      kind: thirring
      mass: 0.05
      g2: 1.0
      mu: [0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0]
      lattice: 6x6
    methods:
      smile:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: smile, terms: 3, coefficients: null, steps: 300}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.01
          warm_start: {mu: 0.5, steps: 6000, pool: 100000}
          gates: 32
          link_features: true
          numerator: true
          cavity: true
          steps: 1500
          pool: 50000
        sampling: auto
        estimator: good
        density_form: auto
    samples: 50000
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: mu
      y: [density, phase]
  discrete:
    model:
      kind: discrete
      mass: 0.05
      g2: 1.0
      mu: [0.25, 0.5, 0.75, 1.0]
      lattice: 4x4
    methods:
      none:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      difference:
        contour: {kind: real}
        subtraction: {kind: difference, width: 32, head: 32, patch: 3, batch: 128,
          rate: 0.01, warm_start: null, gates: 32, steps: 3000, pool: 50000}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 100000
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: mu
      y: [density, phase]
