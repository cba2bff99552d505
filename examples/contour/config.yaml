name: contour
studies:
  mine:
    model: {kind: thirring, lattice: 4x4, mu: 0.5}
    methods:
      plain: {}
      smile: {contour: smile}
      mine: {contour: {kind: "bump.py:Bump", sharpness: 1}}
      gated:
        contour: {kind: "bump.py:Bump", sharpness: 1}
        subtraction: {kind: gated, steps: 400, pool: 10000}
    samples: 20000
    figure: {x: method, y: [phase, density]}
