# Past the paper: our gated subtraction, a learned contour, a discrete model, and binary links.
name: beyond
seed: 1
studies:
  barrier:
    model: {kind: thirring, lattice: 6x6, mu: 0.5}
    methods:
      paper: {contour: shift, subtraction: {kind: mlp, depth: 4, care: 10}, samples: 100_000, seed: [1, 2, 3]}
      gated_shift: {contour: shift, subtraction: {kind: gated, numerator: false}, samples: 400_000}
      smile: {contour: smile, seed: [1, 2, 3]}
      hybrid: {contour: smile, subtraction: hybrid, samples: 20_000}
      neural: {contour: neural, samples: 50_000}
      linear: {contour: smile, subtraction: linear, seed: [1, 2, 3]}
      gated: {contour: smile, subtraction: gated, seed: [1, 2, 3]}
    samples: 100_000
    figure:
      x: method
      y: phase
      title: "Past the barrier at 0.09"
      legend:
        paper: Lawrence and Yamauchi
        gated_shift: gated network
        smile: smile contour
        hybrid: hybrid network
        neural: learned contour
        linear: linear terms
        gated: gated network

  ablation:
    model: {kind: thirring, lattice: 6x6, mu: 0.5}
    methods:
      smile: {contour: smile}
      gated: {contour: smile, subtraction: {kind: gated, steps: 1500}}
      no gates: {contour: smile, subtraction: {kind: gated, steps: 1500, gates: 0}}
      no link features: {contour: smile, subtraction: {kind: gated, steps: 1500, link_features: false}}
      one-site patch: {contour: smile, subtraction: {kind: gated, steps: 1500, patch: 1}}
      no numerator: {contour: smile, subtraction: {kind: gated, steps: 1500, numerator: false}}
      tangent form: {contour: smile, subtraction: {kind: gated, steps: 1500, cavity: false}}
      real plane: {subtraction: {kind: gated, steps: 1500}}
    samples: 100_000
    figure:
      x: method
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      legend: {smile: smile contour, gated: gated network}

  volume:
    model: {kind: thirring, lattice: [4x4, 6x6, 8x8, 10x10, 12x12], mu: 0.5}
    methods:
      smile: {contour: smile}
      smile_bosonic: {contour: smile, density_form: bosonic}
      smile_mixed: {contour: smile, density_form: mixed}
      linear: {contour: smile, subtraction: linear}
      gated:
        contour: smile
        subtraction: {kind: gated, pool: 200_000, warm_start: {lattice: 6x6, pool: 100_000}}
      binary: {contour: binary}
      binary_linear: &binary_linear {contour: binary, subtraction: {kind: linear, pool: 8192}}
      binary_gated:
        contour: binary
        subtraction:
          kind: gated
          steps: 1500
          warm_start: &plane {lattice: 16x16, mu: 0.5, steps: 4000, batch: 128, rate: 0.01, pool: 100_000}
    samples: 100_000
    figure:
      x: lattice
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      legend:
        smile: smile contour
        smile_bosonic: smile contour, bosonic density
        smile_mixed: smile contour, mixed density
        linear: smile contour, linear terms
        gated: smile contour, gated network
        binary: binary links
        binary_linear: binary links, linear terms
        binary_gated: binary links, gated network

  equation_of_state:
    model: {kind: thirring, lattice: 6x6, mu: {from: 0.0, to: 2.0, step: 0.25}}
    methods:
      smile: {contour: smile, density_form: mixed}
      linear: {contour: smile, subtraction: linear}
      gated:
        contour: smile
        subtraction: {kind: gated, steps: 1500, pool: 50_000, warm_start: {mu: 0.5, steps: 6000, pool: 100_000}}
    samples: 50_000
    figure:
      x: mu
      y: [density, phase]
      legend: {smile: smile contour, linear: with linear terms, gated: with gated network}

  discrete:
    model: {kind: discrete, lattice: 4x4, mu: [0.25, 0.5, 0.75, 1.0]}
    methods:
      none: {}
      difference: {subtraction: difference}
    samples: 100_000
    figure:
      x: mu
      y: [density, phase]
      legend: {none: no subtraction, difference: finite differences}

  large_volume:
    model: {kind: thirring, lattice: [16x16, 24x24, 32x32], mu: 0.5}
    methods:
      binary: {contour: binary}
      binary_linear: *binary_linear
      binary_gated:
        contour: binary
        subtraction: {kind: gated, steps: 200, rate: 0.002, pool: 8192, warm_start: *plane}
    samples: 16_384
    streams: 1
    figure:
      x: lattice
      y: [phase, density_err_per_sample]
      legend: &binary_legend
        binary: binary links
        binary_linear: binary links, linear terms
        binary_gated: binary links, gated network

  cold:
    model: {kind: thirring, lattice: 40x8, mu: {from: 0.2, to: 1.15, step: 0.05}}
    methods:
      binary: {contour: binary}
      binary_linear: *binary_linear
      binary_gated:
        contour: binary
        subtraction: {kind: gated, steps: 300, batch: 64, pool: 8192, warm_start: *plane}
    samples: 16_384
    streams: 1
    figure:
      x: mu
      y: [density, condensate, phase, density_err_per_sample]
      log: [density_err_per_sample]
      legend: *binary_legend

  cube:
    model: {kind: thirring, lattice: 6x6x6, mu: {from: 0.125, to: 1.5, step: 0.125}}
    methods:
      binary: {contour: binary}
      binary_linear: *binary_linear
      binary_gated:
        contour: binary
        subtraction:
          kind: gated
          steps: 300
          batch: 64
          pool: 8192
          warm_start: &space {lattice: 6x6x6, mu: 0.75, steps: 2000, batch: 128, rate: 0.01, pool: 50_000}
    samples: 8192
    streams: 1
    figure:
      x: mu
      y: [density, condensate, phase, density_err_per_sample]
      log: [density_err_per_sample]
      legend: *binary_legend

  cold_space:
    model:
      - {kind: thirring, lattice: [8x4x4, 12x4x4], mu: 1.0}
      - {kind: thirring, lattice: 8x8x8, mu: 0.75}
    methods:
      binary: {contour: binary}
      binary_linear: *binary_linear
      binary_gated: &in_space
        contour: binary
        subtraction: {kind: gated, steps: 600, pool: 16_384, warm_start: *space}
    samples: 16_384
    streams: 1
    figure:
      x: lattice
      y: [phase, density_err_per_sample]
      title: "At μ = 1, and on 8×8×8 at μ = 0.75"
      legend: *binary_legend

  binary_trainings:
    model: {kind: thirring, lattice: 12x4x4, mu: 1.0}
    methods:
      binary: {contour: binary}
      binary_gated: *in_space
    samples: 16_384
    streams: 1
    seed: [1, 2, 3]
    figure:
      x: method
      y: phase
      legend: {binary: binary links, binary_gated: "binary links, gated network"}

  two_flavours:
    model: {kind: thirring, lattice: 6x6, flavours: 2, mu: {from: 0.25, to: 1.5, step: 0.25}}
    methods:
      smile: {contour: smile, density_form: mixed}
      linear: {contour: smile, subtraction: linear}
      gated:
        contour: smile
        subtraction: {kind: gated, steps: 1000, pool: 30_000, warm_start: {mu: 0.75, steps: 3000, pool: 50_000}}
    samples: 30_000
    figure:
      x: mu
      y: [phase, density_err_per_sample]
      log: [density_err_per_sample]
      legend: {smile: smile contour, linear: with linear terms, gated: with gated network}
