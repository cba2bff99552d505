format_version: 1
name: hubbard
seed: 1
samples_per_job: 1000000
minutes_per_job: 240
studies:
  hubbard_correlations:
    model:
    - {kind: hubbard, graph: 4x4, u: 6.0, beta: 4.0, dtau: 0.1, mu: -1.6, tp: 0.0}
    - {kind: hubbard, graph: 4x4, u: 6.0, beta: 3.0, dtau: 0.1, mu: -1.6, tp: -0.25}
    - {kind: hubbard, graph: 8x8, u: 6.0, beta: 3.0, dtau: 0.1, mu: -1.5, tp: 0.0}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 65536
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: [correlations]
    figure:
      x: method
      y: [density, double_occupancy]
      title: At β = 3, but β = 4 on 4×4 with t′ = 0; at μ = −1.6 on 4×4, and μ = −1.5
        on 8×8
  hubbard_time_step:
    model:
      kind: hubbard
      graph: 8x8
      u: 4.0
      beta: 2.0
      dtau: [0.2, 0.125, 0.1, 0.0625]
      filling: 0.875
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: dtau
      y: [energy, double_occupancy]
  hubbard_benchmarks:
    model:
    - kind: hubbard
      graph: 8x8
      u: 4.0
      beta: 2.0
      dtau: [0.2, 0.125, 0.0625]
      filling: 0.875
      tp: -0.2
    - kind: hubbard
      graph: 8x8
      u: 6.0
      beta: 2.0
      dtau: [0.125, 0.1, 0.0625]
      filling: 0.875
      tp: 0.0
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: dtau
      y: [energy, double_occupancy]
      title: At u = 4 for t′ = −0.2, and u = 6 for t′ = 0
  hubbard_size:
    model:
      kind: hubbard
      graph: [4x4, 6x6, 8x8, 10x10]
      u: 4.0
      beta: 2.0
      dtau: 0.2
      filling: 0.875
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
    samples: 8192
    streams: 1
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: graph
      y: [energy, double_occupancy]
  hubbard_methods:
    model:
    - {kind: hubbard, graph: 4x4, u: 4.0, beta: 4.0, nt: 40, mu: -1.0}
    - {kind: hubbard, graph: 4x4, u: 6.0, beta: 4.0, nt: 40, mu: -1.6}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      linear:
        contour: {kind: real}
        subtraction: {kind: linear, pool: 32768}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.002
          gates: 32
          warm_start: {u: 6, beta: 4, nt: 40, mu: -1.6, steps: 3000, rate: 0.01, pool: 100000}
          link_features: true
          numerator: true
          cavity: true
          steps: 300
          pool: 16384
        sampling: auto
        estimator: good
        density_form: auto
      light:
        contour: {kind: real}
        subtraction:
          kind: gated
          width: 16
          head: 16
          patch: 3
          batch: 128
          rate: 0.002
          gates: 16
          warm_start: {u: 6, beta: 4, nt: 40, mu: -1.6, steps: 3000, rate: 0.01, pool: 100000}
          link_features: false
          numerator: true
          cavity: true
          steps: 300
          pool: 16384
        sampling: auto
        estimator: good
        density_form: auto
      direct:
        contour: {kind: real}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.002
          gates: 32
          warm_start: {u: 6, beta: 4, nt: 40, mu: -1.6, steps: 3000, rate: 0.01, pool: 100000}
          link_features: true
          numerator: true
          cavity: true
          steps: 300
          pool: 16384
        sampling: direct
        estimator: good
        density_form: auto
        samples: 32768
    samples: 131072
    streams: 2
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: method
      y: [phase, density_err_per_sample]
      title: At μ = −1 for u = 4, and μ = −1.6 for u = 6
      legend: {plain: plain sampling, linear: linear terms, gated: gated network,
        light: light network, direct: direct sampling}
  hubbard_cooling:
    model:
      kind: hubbard
      graph: 4x4
      u: 6.0
      beta: [2.0, 3.0, 4.0, 5.0, 6.0]
      dtau: 0.1
      mu: -1.6
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.002
          gates: 32
          warm_start: {u: 6, beta: 4, nt: 40, mu: -1.6, steps: 3000, rate: 0.01, pool: 100000}
          link_features: true
          numerator: true
          cavity: true
          steps: 300
          pool: 16384
        sampling: auto
        estimator: good
        density_form: auto
    samples: 32768
    streams: 1
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: beta
      y: [phase, density_err_per_sample]
      log: [phase, density_err_per_sample]
      legend: {plain: plain sampling, gated: gated network}
  hubbard_trainings:
    model: {kind: hubbard, graph: 4x4, u: 6.0, beta: 4.0, nt: 40, mu: -1.6}
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.002
          gates: 32
          warm_start: {u: 6, beta: 4, nt: 40, mu: -1.6, steps: 3000, rate: 0.01, pool: 100000}
          link_features: true
          numerator: true
          cavity: true
          steps: 300
          pool: 16384
        sampling: auto
        estimator: good
        density_form: auto
    samples: 32768
    streams: 1
    sweeps: 1
    thermalisation: 100
    seed: [1, 2, 3]
    measure: []
    figure:
      x: method
      y: [phase]
      legend: {plain: plain sampling, gated: gated network}
  hubbard_doping:
    model:
      kind: hubbard
      graph: 4x4
      u: 6.0
      beta: 4.0
      nt: 40
      mu: [-3.6, -2.8, -2.2, -1.6, -1.1, -0.5]
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.002
          gates: 32
          warm_start: {u: 6, beta: 4, nt: 40, mu: -1.6, steps: 3000, rate: 0.01, pool: 100000}
          link_features: true
          numerator: true
          cavity: true
          steps: 300
          pool: 16384
        sampling: auto
        estimator: good
        density_form: auto
    samples: 32768
    streams: 1
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: density
      y: [phase, density_err_per_sample]
      legend: {plain: plain sampling, gated: gated network}
  tetrahedron:
    model:
      kind: hubbard
      graph: tetrahedron
      u: 6.0
      beta: 3.0
      nt: 32
      mu: [-6.0, -5.0, -4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0]
    methods:
      plain:
        contour: {kind: real}
        subtraction: {kind: none}
        sampling: auto
        estimator: good
        density_form: auto
      gated:
        contour: {kind: real}
        subtraction:
          kind: gated
          width: 32
          head: 32
          patch: 3
          batch: 128
          rate: 0.005
          gates: 32
          warm_start: {mu: -2, steps: 1500, rate: 0.01}
          link_features: true
          numerator: true
          cavity: true
          steps: 400
          pool: 16384
        sampling: auto
        estimator: good
        density_form: auto
    samples: 32768
    streams: 1
    sweeps: 1
    thermalisation: 100
    measure: []
    figure:
      x: mu
      y: [density, double_occupancy, energy, phase]
      legend: {plain: plain sampling, gated: gated network}
