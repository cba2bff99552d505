name: subtraction
studies:
  mine:
    model: {kind: thirring, lattice: 4x4, mu: 0.3}
    methods:
      plain: {}
      mine: {subtraction: {kind: "field.py:Convolution", width: 8, steps: 200, batch: 32, pool: 10000}}
      paper: {subtraction: mlp}
      gated: {subtraction: {kind: gated, steps: 400, pool: 10000}}
    samples: 20000
    figure: {x: method, y: [phase, density]}
