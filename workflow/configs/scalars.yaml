# Past the paper's model: real fields. The Bose gas has m2 = coupling = 1 throughout.
name: scalars
seed: 1
studies:
  bose_volume:
    model: {kind: bose, lattice: [3x3x3x3, 4x4x4x4, 6x6x6x6, 8x8x8x8], mu: 1.0}
    methods:
      real: {contour: real}
      turned: &turned {contour: turned}
      linear: &linear {contour: turned, subtraction: {kind: linear, pool: 1024}}
      gated: &gated {contour: turned, subtraction: {kind: gated, pool: 1024}}
    samples: 2048
    <<: &chains {streams: 1, thermalisation: 10}
    figure:
      x: nt
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      labels: {nt: "$L$, on $L^4$ sites"}
      legend: &legend {real: real plane, turned: turned contour, linear: with linear terms, gated: with gated terms}

  bose_largest:
    model: {kind: bose, lattice: 16x16x16x16, mu: 1.0}
    methods:
      turned: *turned
      gated: {contour: turned, subtraction: gated}
    samples: 2048
    <<: *chains
    figure: &by_method
      x: method
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      legend: &with_gated {turned: turned contour, gated: with gated terms}

  bose_onset:
    model: {kind: bose, lattice: [4x4x4x4, 6x6x6x6, 8x8x8x8], mu: [1.0, 1.1, 1.15, 1.2, 1.3]}
    methods:
      turned: *turned
      linear: *linear
    samples: 2048
    <<: *chains
    figure:
      x: mu
      y: [density, phase]
      legend: {turned: turned contour, linear: with linear terms}

  bose_condensed:
    model:
      - {kind: bose, lattice: 4x4x4x4, mu: 1.5}
      - {kind: bose, lattice: 6x6x6x6, mu: 1.3}
    methods:
      turned: *turned
      linear: *linear
      gated: *gated
    samples: 2048
    <<: *chains
    figure:
      <<: *by_method
      title: "At μ = 1.5 on 4×4×4×4, and μ = 1.3 on 6×6×6×6"
      legend: {<<: *with_gated, linear: with linear terms}

  bose_real_plane:
    model:
      - {kind: bose, lattice: 4x4x4x4, mu: [0.3, 0.5, 0.9]}
      - {kind: bose, lattice: 6x6x6x6, mu: 0.3}
    methods:
      real: {contour: real}
      linear: {contour: real, subtraction: {kind: linear, pool: 2048}, samples: 4096}
    samples: 32_768
    <<: *chains
    figure: {x: mu, y: phase, log: phase, legend: {real: real plane, linear: with linear terms}}

  bose_exact:
    model: {kind: bose, lattice: 8, mu: [1.0, 1.5, 2.0]}
    methods:
      real: {contour: real}
      turned: *turned
      linear: {contour: turned, subtraction: {kind: linear, pool: 2048}}
      gated: {contour: turned, subtraction: {kind: gated, pool: 2048}}
    samples: 16_384
    <<: *chains
    figure: {x: mu, y: [phase, density], legend: *legend}

  phi4_exact:
    model: {kind: phi4, lattice: 16x2, m2: 0.1, coupling: [0.5, 24]}
    methods:
      plain: {}
      linear: {subtraction: {kind: linear, pool: 4096}}
      gated: {subtraction: {kind: gated, pool: 4096}}
    samples: 16_384
    <<: *chains
    figure:
      x: coupling
      y: [phi_squared, phi_squared_err]
      log: [coupling, phi_squared_err]
      legend: {plain: plain sampling, linear: linear terms, gated: gated terms}

  # The first four theories are Bedaque and Oh's. Eight sweeps between two samples make those nearly independent.
  correlator_weak: &correlators
    model: {kind: phi4, lattice: 20x20, m2: 0.1, coupling: 0.5}
    methods:
      plain: {}
      linear: {subtraction: {kind: linear, pool: 8192}}
    measure: [correlator]
    samples: 8192
    sweeps: [1, 8]
    <<: *chains
    figure: {x: method, y: [phi_squared], legend: &of_phi4 {plain: plain sampling, linear: linear terms}}

  correlator_strong:
    <<: *correlators
    model: {kind: phi4, lattice: 20x20, m2: 0.1, coupling: 24}

  correlator_large:
    <<: *correlators
    model: {kind: phi4, lattice: 40x40, m2: 0.1, coupling: 0.5}

  correlator_light:
    <<: *correlators
    model: {kind: phi4, lattice: 40x10, m2: 0.01, coupling: 0.1}

  correlator_transition:
    <<: *correlators
    model: {kind: phi4, lattice: 12x12, m2: -4, coupling: 31.7}
    methods:
      plain: {}
      linear: {subtraction: {kind: linear, pool: 16_384}}
      gated: {subtraction: {kind: gated, pool: 16_384}}
    sweeps: 24
    figure: {x: method, y: [phi_squared], legend: {<<: *of_phi4, gated: with a network}}

  correlator_exact:
    <<: *correlators
    model:
      - {kind: phi4, lattice: 16x2, m2: 0.1, coupling: 0.5}
      - {kind: phi4, lattice: 8x2, m2: -1, coupling: 12}
      - {kind: phi4, lattice: 12, m2: 0.5, coupling: 24}
    sweeps: 1

  correlator_bose:
    <<: *correlators
    model: {kind: bose, lattice: [8, 16x8], mu: 1.0}
    methods:
      turned: *turned
      linear: {contour: turned, subtraction: {kind: linear, pool: 4096}}
    sweeps: 1
    figure: {x: method, y: [phase, density], legend: {turned: turned contour, linear: with linear terms}}
