# Run with `signsub run config.yaml`. A list in place of a value is an axis of the grid.
name: starter                 # the output goes to results/starter/
seed: 1
studies:
  density:                    # tables/density.csv, figures/density.pdf and .png
    model: {kind: thirring, lattice: 4x4, mass: 0.05, g2: 1.0, mu: [0.3, 0.6]}   # the lattice is NTxNX
    methods:                  # each key is a label in the table and the legend
      plain: {contour: real}
      subtracted:             # a short training; leave out steps and pool for the full one
        contour: smile
        subtraction: {kind: gated, steps: 300, pool: 10000}
    samples: 10000
    figure: {x: mu, y: [phase, density]}
