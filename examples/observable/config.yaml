name: observable
studies:
  loop:
    model: {kind: thirring, lattice: 4x4, mu: [0.2, 0.5, 0.8]}
    observables: ["polyakov.py:PolyakovLoop"]
    methods:
      smile: {contour: smile}
      gated:
        contour: smile
        subtraction: {kind: gated, steps: 400, pool: 10000}
    samples: 20000
    figure: {x: mu, y: [polyakov_loop, polyakov_loop_err], log: [polyakov_loop_err], labels: {polyakov_loop_err: its error}}
