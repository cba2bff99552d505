# Past the paper's model: the Hubbard model, against other codes, and with and without subtractions.
name: hubbard
seed: 1
studies:
  hubbard_correlations:
    model:
      - {kind: hubbard, graph: 4x4, tp: 0, u: 6, beta: 4, dtau: 0.1, mu: -1.6}
      - {kind: hubbard, graph: 4x4, tp: -0.25, u: 6, beta: 3, dtau: 0.1, mu: -1.6}
      - {kind: hubbard, graph: 8x8, tp: 0, u: 6, beta: 3, dtau: 0.1, mu: -1.5}
    measure: [correlations]
    samples: 65_536
    figure:
      x: method
      y: [density, double_occupancy]
      title: "At β = 3, but β = 4 on 4×4 with t′ = 0; at μ = −1.6 on 4×4, and μ = −1.5 on 8×8"

  hubbard_time_step:
    model: {kind: hubbard, graph: 8x8, u: 4, beta: 2, dtau: [0.2, 0.125, 0.1, 0.0625], filling: 0.875}
    samples: 8192
    streams: 1
    figure:
      x: dtau
      y: [energy, double_occupancy]

  hubbard_benchmarks:
    model:
      - {kind: hubbard, graph: 8x8, tp: -0.2, u: 4, beta: 2, dtau: [0.2, 0.125, 0.0625], filling: 0.875}
      - {kind: hubbard, graph: 8x8, tp: 0, u: 6, beta: 2, dtau: [0.125, 0.1, 0.0625], filling: 0.875}
    samples: 8192
    streams: 1
    figure:
      x: dtau
      y: [energy, double_occupancy]
      title: "At u = 4 for t′ = −0.2, and u = 6 for t′ = 0"

  hubbard_size:
    model: {kind: hubbard, graph: [4x4, 6x6, 8x8, 10x10], u: 4, beta: 2, dtau: 0.2, filling: 0.875}
    samples: 8192
    streams: 1
    figure:
      x: graph
      y: [energy, double_occupancy]

  hubbard_methods:
    model:
      - {kind: hubbard, graph: 4x4, u: 4, beta: 4, nt: 40, mu: -1.0}
      - {kind: hubbard, graph: 4x4, u: 6, beta: 4, nt: 40, mu: -1.6}
    methods:
      plain: {}
      linear: {subtraction: {kind: linear, pool: 32_768}}
      gated:
        subtraction: &tuned
          kind: gated
          steps: 300
          rate: 0.002
          pool: 16_384
          warm_start: &doped {u: 6, beta: 4, nt: 40, mu: -1.6, steps: 3000, rate: 0.01, pool: 100_000}
      light:
        subtraction: {<<: *tuned, link_features: false, width: 16, head: 16, gates: 16}
      direct: {subtraction: *tuned, sampling: direct, samples: 32_768}
    samples: 131_072
    figure:
      x: method
      y: [phase, density_err_per_sample]
      title: "At μ = −1 for u = 4, and μ = −1.6 for u = 6"
      legend:
        plain: plain sampling
        linear: linear terms
        gated: gated network
        light: light network
        direct: direct sampling

  hubbard_cooling:
    model: {kind: hubbard, graph: 4x4, u: 6, beta: [2, 3, 4, 5, 6], dtau: 0.1, mu: -1.6}
    methods: &with_and_without
      plain: {}
      gated: {subtraction: *tuned}
    samples: 32_768
    streams: 1
    figure:
      x: beta
      y: [phase, density_err_per_sample]
      log: [phase, density_err_per_sample]
      legend: {plain: plain sampling, gated: gated network}

  hubbard_trainings:
    model: {kind: hubbard, graph: 4x4, u: 6, beta: 4, nt: 40, mu: -1.6}
    methods: *with_and_without
    samples: 32_768
    streams: 1
    seed: [1, 2, 3]
    figure:
      x: method
      y: phase
      legend: {plain: plain sampling, gated: gated network}

  hubbard_doping:
    model: {kind: hubbard, graph: 4x4, u: 6, beta: 4, nt: 40, mu: [-3.6, -2.8, -2.2, -1.6, -1.1, -0.5]}
    methods: *with_and_without
    samples: 32_768
    streams: 1
    figure:
      x: density
      y: [phase, density_err_per_sample]
      legend: {plain: plain sampling, gated: gated network}

  tetrahedron:
    model: {kind: hubbard, graph: tetrahedron, u: 6, beta: 3, nt: 32, mu: {from: -6, to: 4, step: 1}}
    methods:
      plain: {}
      gated:
        subtraction: {kind: gated, steps: 400, rate: 0.005, pool: 16_384, warm_start: {mu: -2, steps: 1500, rate: 0.01}}
    samples: 32_768
    streams: 1
    figure:
      x: mu
      y: [density, double_occupancy, energy, phase]
      legend: {plain: plain sampling, gated: gated network}
