name: wilson
studies:
  exact:
    model: {kind: "wilson.py:Wilson", lattice: 2x2, mass: 0.05, mu: [0.2, 0.5, 0.8, 1.1, 1.4]}
    methods:
      smile: {contour: {kind: smile, steps: 100}}
      gated:
        contour: {kind: smile, steps: 100}
        subtraction: {kind: gated, steps: 300, pool: 20000}
    samples: 20000
    figure: {x: mu, y: [density, condensate]}
  larger:
    model: {kind: "wilson.py:Wilson", lattice: 4x4, mass: 0.05, mu: 0.8}
    methods:
      plain: {}
      smile: {contour: {kind: smile, steps: 100}}
      gated:
        contour: {kind: smile, steps: 100}
        subtraction: {kind: gated, steps: 400, pool: 20000}
    samples: 20000
    figure: {x: method, y: [phase, density]}
