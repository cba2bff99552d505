# Every study of Lawrence and Yamauchi, at their statistics. Mass 0.05 and g2 1.0 are the defaults.
name: paper
seed: 1
studies:
  analytic:
    model: {kind: thirring, lattice: 6x6, mu: {from: 0.0, to: 0.6, step: 0.1}}
    methods:
      none: {}
      scaled: {subtraction: scaled}
      heat: {subtraction: heat}
    samples: 50_000
    figure:
      x: mu
      y: phase
      legend: {none: no subtraction, scaled: scaled subtraction, heat: heat subtraction}

  correctness:
    model: {kind: thirring, lattice: 4x4, mu: {from: 0.0, to: 1.0, step: 0.1}}
    methods:
      none: {}
      network: {subtraction: {kind: mlp, depth: 2, care: 1}, sampling: direct}
    samples: 100_000
    figure:
      x: mu
      y: [density, phase]
      legend: {none: no subtraction}

  depth:
    model: {kind: thirring, lattice: 6x6, mu: 0.5}
    methods:
      none: {contour: shift, samples: 200_000}
      network: {contour: shift, subtraction: {kind: mlp, depth: [0, 1, 2, 3, 4], care: [1, 3, 10, 30]}}
    samples: 1_000_000
    figure:
      x: depth
      y: phase
      legend: {none: no subtraction}

  reuse:
    model: {kind: thirring, lattice: 6x6, mu: 0.5}
    methods:
      network: {contour: shift, subtraction: {kind: mlp, depth: 2, care: 3, training: [paper, plain_mean, fresh]}}
    samples: 50_000
    seed: [1, 2, 3]
    figure:
      x: training
      y: phase_from_z
      legend: {}

  histogram:
    model: {kind: thirring, lattice: 6x6, mu: 0.5}
    methods:
      smile: {contour: smile}
    samples: 100_000
    measure: histogram
    figure:
      legend: {smile: smile contour}

  hybrid:
    model: {kind: thirring, lattice: 4x4, mu: [0.25, 0.5, 0.75, 1.0, 1.5]}
    methods:
      smile: {contour: smile}
      hybrid: {contour: smile, subtraction: hybrid}
      hybrid_pool: {contour: smile, subtraction: {kind: hybrid, training: pool}, samples: 20_000}
    samples: 100_000
    figure:
      x: mu
      y: phase
      legend: {smile: smile contour, hybrid: hybrid network, hybrid_pool: "hybrid network, trained on a pool"}

  hybrid_scan:
    model: {kind: thirring, lattice: 4x4, mu: [0.25, 1.0]}
    methods:
      smile: {contour: &contours {kind: smile, terms: [1, 2, 3]}, samples: 100_000}
      hybrid: {contour: *contours, subtraction: {kind: hybrid, care: [3, 30]}}
    samples: 30_000
    figure:
      x: terms
      y: phase
      legend: {smile: smile contour, hybrid: hybrid network}

  estimators:
    model: {kind: thirring, lattice: 4x4, mu: [0.2, 0.4, 0.6, 0.8]}
    methods:
      good: {subtraction: mlp, sampling: direct, estimator: good}
      noisy: {subtraction: mlp, sampling: direct, estimator: noisy}
    samples: 100_000
    figure:
      x: mu
      y: [density, density_err]
      log: [density_err]
      legend: {good: estimator with the gradient term, noisy: plain estimator}

  masses:
    model: {kind: thirring, lattice: [24x4, 24x6, 24x8, 24x10], mu: 0}
    samples: 12_288
    streams: 1
    thermalisation: 20
    measure: masses
    figure:
      x: nx
      y: [fermion_mass, boson_mass]
      legend: {plain: plain sampling}

  toy:
    model: {kind: toy, epsilon: [0.05, 0.1, 0.2, 0.5]}
    methods:
      none: {}
      scaled: {subtraction: scaled}
      unscaled: {subtraction: unscaled}
      heat: {subtraction: heat}
    samples: 50_000
    figure:
      x: epsilon
      y: phase
      legend:
        none: no subtraction
        scaled: scaled subtraction
        unscaled: unscaled subtraction
        heat: heat subtraction

  mechanics:
    model: {kind: mechanics, nt: 4, mu: [0.25, 0.5, 0.75, 1.0]}
    methods:
      none: {}
      exact: {subtraction: exact}
    samples: 50_000
    figure:
      x: mu
      y: [phase, density]
      legend: {none: no subtraction, exact: exact subtraction}

  heavy_dense:
    model: {kind: thirring, lattice: 2x2, mu: [1.0, 1.5, 2.0]}
    methods:
      none: {}
      heavy_dense: {subtraction: heavy_dense}
    samples: 50_000
    figure:
      x: mu
      y: [phase, density]
      legend: {none: no subtraction, heavy_dense: heavy-dense subtraction}

  flow:
    model: {kind: thirring, lattice: 2x2, mu: 1.0}
    methods:
      flow: {contour: {kind: flow, time: [0, 0.08, 0.16, 0.32]}}
    samples: 6_144
    thermalisation: 30
    figure:
      x: time
      y: phase
      legend: {flow: flowed contour}

  tiny_phase:
    model: {kind: thirring, lattice: 6x6, mu: [0.25, 0.5, 0.75, 1.0]}
    methods:
      real: {}
      shift: {contour: shift}
    samples: 50_000
    figure:
      x: mu
      y: [phase, phase_from_z]
      log: [phase]
      legend: {real: real plane, shift: shifted contour}
