name: old
studies:
  angles:
    <<: &few {samples: 300, streams: 1, thermalisation: 3}
    model: {kind: thirring, lattice: 2x2, mass: 0.5, mu: 0.3}
    methods:
      "=linear": {subtraction: &linear {kind: linear, pool: 500}}
      gated:
        subtraction: &gated {kind: gated, width: 4, head: 4, gates: 2, steps: 5, pool: 500, batch: 16}
  binary:
    <<: *few
    model: {kind: thirring, lattice: 2x2, mass: 0.5, mu: 0.3}
    methods:
      gated: {contour: binary, subtraction: *gated}
  discrete:
    <<: *few
    model: {kind: discrete, lattice: 2x2, mass: 0.5, mu: 0.3}
    methods:
      difference: {subtraction: {<<: *gated, kind: difference}}
  hubbard:
    <<: *few
    model: {kind: hubbard, graph: triangle, u: 4, beta: 2, nt: 4, mu: 1.5}
    methods:
      gated: {subtraction: *gated}
