name: schwinger
studies:
  plaquette:
    model: {kind: "schwinger.py:Schwinger", lattice: 8x8, beta: 2, kappa: 0.276, flavours: 2}
    ensemble: {file: links.npy, axes: [sample, component, x, t]}
    observables: ["schwinger.py:Plaquette"]
    methods:
      plain: {}
      linear: {subtraction: linear}
    figure: {x: method, y: [plaquette], hide_parameters: true}
