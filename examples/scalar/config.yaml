name: scalar
studies:
  mine:
    model: {kind: "sextic.py:Sextic", lattice: 6x4, mu: 1.2}
    methods:
      plain: {contour: real}
      turned: {contour: turned}
      linear: {contour: turned, subtraction: {kind: linear, pool: 4000}}
    samples: 8000
    thermalisation: 20
    figure: {x: method, y: [phase, density]}
  exact:
    model: {kind: "sextic.py:Sextic", lattice: 6x1, mu: 1.2, sextic: 0}
    methods:
      linear: {contour: turned, subtraction: {kind: linear, pool: 4000}}
    samples: 8000
    thermalisation: 20
