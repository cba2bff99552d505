# Every model, contour and subtraction at the smallest statistics. test_golden.py says what is held against it.
name: golden
studies:
  contours:
    <<: &few {samples: 1024, streams: 1, thermalisation: 3}
    model: &thirring {kind: thirring, lattice: 2x2, mass: 0.3, mu: 0.6}
    methods:
      real: {}
      shift: {contour: shift}
      smile: {contour: &smile {kind: smile, steps: 4}}
      mixed: {contour: *smile, density_form: mixed}
      neural: {contour: {kind: neural, width: 4, steps: 3}}
      local: {contour: {kind: "own.py:Bump", steps: 3}}
      dense: {contour: {kind: "own.py:Coupled", steps: 3}}
    measure: histogram
  flow:
    <<: *few
    model: {kind: mechanics, nt: 2, mu: 0.6}
    methods:
      flow: {contour: {kind: flow, time: 0.02, stages: 1}}
  formulas:
    <<: *few
    model: *thirring
    methods:
      scaled: {subtraction: {kind: scaled, pool: 500}}
      unscaled: {subtraction: {kind: unscaled, pool: 500}}
      heat: {contour: *smile, subtraction: {kind: heat, pool: 500}, sampling: reweight}
      heavy_dense: {subtraction: heavy_dense}
      exact: {subtraction: exact}
      linear: {contour: *smile, subtraction: &linear {kind: linear, pool: 1000}}
  networks:
    <<: *few
    model: *thirring
    methods:
      mlp: {contour: shift, subtraction: {kind: mlp, care: 0.01, batch: 16}}
      noisy: {contour: shift, subtraction: {kind: mlp, care: 0.01, batch: 16}, sampling: direct, estimator: noisy}
      hybrid: {contour: *smile, subtraction: {kind: hybrid, care: 0.01, training: pool, pool: 500}}
      gated:
        contour: *smile
        subtraction: &gated {kind: gated, width: 4, head: 4, gates: 2, steps: 8, pool: 1000, batch: 32}
      tangent: {contour: *smile, subtraction: {<<: *gated, cavity: false}}
      warm: {subtraction: {<<: *gated, warm_start: {mu: 0.3}}, density_form: fermionic, sampling: direct}
      own: {subtraction: {kind: "own.py:Field", steps: 8, pool: 500, batch: 16}}
    observables: "own.py:Polyakov"
  binary:
    <<: *few
    model: [{kind: thirring, lattice: 4x2, mu: 0.6}, {kind: mechanics, nt: 4, mu: 0.5}]
    methods: &on_binary
      plain: {contour: binary}
      linear: {contour: binary, subtraction: *linear}
      gated: {contour: binary, subtraction: *gated, sampling: [reweight, direct]}
  discrete:
    <<: *few
    model: {kind: discrete, lattice: 2x2, mass: 0.3, mu: 0.6}
    methods:
      plain: {}
      binary: {contour: {kind: binary, p_time: 0.3, tilt: 0.8}}
      difference: {subtraction: {<<: *gated, kind: difference}, sampling: [reweight, direct]}
  hubbard:
    <<: *few
    model:
      - {kind: hubbard, graph: triangle, u: 8, beta: 6, nt: 18, mu: 2}
      - {kind: "own.py:Tilted", graph: triangle, u: 4, beta: 2, nt: 6, mu: 1}
    methods:
      plain: {}
      linear: {subtraction: *linear}
      gated: {subtraction: *gated}
    observables: "own.py:Moment"
  plain_models:
    <<: *few
    model:
      - {kind: toy, epsilon: 0.5}
      - {kind: mechanics, nt: 2, mu: 0.6}
      - {kind: "own.py:Rotors", lattice: 2x1, mu: 0.4}
    methods:
      plain: {}
      heat: {subtraction: {kind: heat, pool: 500}}
      gated: {subtraction: *gated}
  new_action:
    <<: *few
    model: {kind: "own.py:Pinned", lattice: 2x2, mu: 0.5}
    methods:
      gated: {subtraction: *gated}
  more_fermions:
    <<: *few
    model: [{kind: thirring, lattice: 2x2x2, mu: 0.5}, {kind: thirring, lattice: 4x2, flavours: 2, mu: 0.5}]
    methods: &on_angles
      smile: {contour: *smile}
      smile_gated: {contour: *smile, subtraction: *gated}
  wilson:
    <<: *few
    model: {kind: "own.py:Wilson", lattice: 2x2, mu: 0.6}
    methods: {<<: [*on_angles, *on_binary]}
    observables: "own.py:Propagator"
  masses:
    <<: *few
    model: {kind: thirring, lattice: 16x2, mass: 0.5, mu: 0}
    measure: masses
