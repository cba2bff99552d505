name: xy
seed: 1
studies:
  density:
    model: {kind: "xy.py:XY", lattice: 4x3, beta: 0.7, mu: [0.5, 0.8, 1.1]}
    methods:
      plain: {contour: real}
      linear: {contour: real, subtraction: linear}
      gated:
        contour: real
        subtraction: {kind: gated, steps: 400, pool: 20000}
    samples: 20000
    figure: {x: mu, y: [phase, density], title: XY model}
