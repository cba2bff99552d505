format_version: 1
name: scalars
seed: 1
samples_per_job: 1000000
minutes_per_job: 240
studies:
  bose_volume:
    model:
      kind: bose
      lattice: [3x3x3x3, 4x4x4x4, 6x6x6x6, 8x8x8x8]
      m2: 1.0
      coupling: 1.0
      mu: 1.0
    methods:
      real:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      turned:
        contour: {kind: turned}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: turned}
        subtraction: {kind: linear, pool: 1024}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: turned}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          gates: 32, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: null, pool: 1024}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 2048
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: []
    figure:
      x: nt
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      labels: {nt: '$L$, on $L^4$ sites'}
      legend: {real: real plane, turned: turned contour, linear: with linear terms,
        gated: with gated terms}
  bose_largest:
    model: {kind: bose, lattice: 16x16x16x16, m2: 1.0, coupling: 1.0, mu: 1.0}
    methods:
      turned:
        contour: {kind: turned}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: turned}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          gates: 32, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: null, pool: null}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 2048
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: []
    figure:
      x: method
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      legend: {turned: turned contour, gated: with gated terms}
  bose_onset:
    model:
      kind: bose
      lattice: [4x4x4x4, 6x6x6x6, 8x8x8x8]
      m2: 1.0
      coupling: 1.0
      mu: [1.0, 1.1, 1.15, 1.2, 1.3]
    methods:
      turned:
        contour: {kind: turned}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: turned}
        subtraction: {kind: linear, pool: 1024}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 2048
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: []
    figure:
      x: mu
      y: [density, phase]
      legend: {turned: turned contour, linear: with linear terms}
  bose_condensed:
    model:
    - {kind: bose, lattice: 4x4x4x4, m2: 1.0, coupling: 1.0, mu: 1.5}
    - {kind: bose, lattice: 6x6x6x6, m2: 1.0, coupling: 1.0, mu: 1.3}
    methods:
      turned:
        contour: {kind: turned}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: turned}
        subtraction: {kind: linear, pool: 1024}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: turned}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          gates: 32, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: null, pool: 1024}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 2048
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: []
    figure:
      x: method
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      title: At μ = 1.5 on 4×4×4×4, and μ = 1.3 on 6×6×6×6
      legend: {linear: with linear terms, turned: turned contour, gated: with gated
          terms}
  bose_real_plane:
    model:
    - kind: bose
      lattice: 4x4x4x4
      m2: 1.0
      coupling: 1.0
      mu: [0.3, 0.5, 0.9]
    - {kind: bose, lattice: 6x6x6x6, m2: 1.0, coupling: 1.0, mu: 0.3}
    methods:
      real:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 2048}
        sampling: auto
        estimator: good
        density_form: auto
        samples: 4096
    samples: 32768
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: []
    figure:
      x: mu
      y: [phase]
      log: [phase]
      legend: {real: real plane, linear: with linear terms}
  bose_exact:
    model:
      kind: bose
      lattice: '8'
      m2: 1.0
      coupling: 1.0
      mu: [1.0, 1.5, 2.0]
    methods:
      real:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      turned:
        contour: {kind: turned}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: turned}
        subtraction: {kind: linear, pool: 2048}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: turned}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          gates: 32, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: null, pool: 2048}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 16384
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: []
    figure:
      x: mu
      y: [phase, density]
      legend: {real: real plane, turned: turned contour, linear: with linear terms,
        gated: with gated terms}
  phi4_exact:
    model:
      kind: phi4
      lattice: 16x2
      m2: 0.1
      coupling: [0.5, 24.0]
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 4096}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          gates: 32, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: null, pool: 4096}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 16384
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: []
    figure:
      x: coupling
      y: [phi_squared, phi_squared_err]
      log: [coupling, phi_squared_err]
      legend: {plain: plain sampling, linear: linear terms, gated: gated terms}
  correlator_weak:
    model: {kind: phi4, lattice: 20x20, m2: 0.1, coupling: 0.5}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 8192}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: [1, 8]
    thermalisation: 10
    measure: [correlator]
    figure:
      x: method
      y: [phi_squared]
      legend: {plain: plain sampling, linear: linear terms}
  correlator_strong:
    model: {kind: phi4, lattice: 20x20, m2: 0.1, coupling: 24.0}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 8192}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: [1, 8]
    thermalisation: 10
    measure: [correlator]
    figure:
      x: method
      y: [phi_squared]
      legend: {plain: plain sampling, linear: linear terms}
  correlator_large:
    model: {kind: phi4, lattice: 40x40, m2: 0.1, coupling: 0.5}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 8192}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: [1, 8]
    thermalisation: 10
    measure: [correlator]
    figure:
      x: method
      y: [phi_squared]
      legend: {plain: plain sampling, linear: linear terms}
  correlator_light:
    model: {kind: phi4, lattice: 40x10, m2: 0.01, coupling: 0.1}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 8192}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: [1, 8]
    thermalisation: 10
    measure: [correlator]
    figure:
      x: method
      y: [phi_squared]
      legend: {plain: plain sampling, linear: linear terms}
  correlator_transition:
    model: {kind: phi4, lattice: 12x12, m2: -4.0, coupling: 31.7}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 16384}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction: {kind: gated, width: 32, head: 32, patch: 3, batch: 128, rate: 0.01,
          gates: 32, warm_start: null, link_features: true, numerator: true, cavity: true,
          steps: null, pool: 16384}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: 24
    thermalisation: 10
    measure: [correlator]
    figure:
      x: method
      y: [phi_squared]
      legend: {gated: with a network, plain: plain sampling, linear: linear terms}
  correlator_exact:
    model:
    - {kind: phi4, lattice: 16x2, m2: 0.1, coupling: 0.5}
    - {kind: phi4, lattice: 8x2, m2: -1.0, coupling: 12.0}
    - {kind: phi4, lattice: '12', m2: 0.5, coupling: 24.0}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 8192}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: [correlator]
    figure:
      x: method
      y: [phi_squared]
      legend: {plain: plain sampling, linear: linear terms}
  correlator_bose:
    model:
      kind: bose
      lattice: ['8', 16x8]
      m2: 1.0
      coupling: 1.0
      mu: 1.0
    methods:
      turned:
        contour: {kind: turned}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: turned}
        subtraction: {kind: linear, pool: 4096}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: 1
    thermalisation: 10
    measure: [correlator]
    figure:
      x: method
      y: [phase, density]
      legend: {turned: turned contour, linear: with linear terms}
