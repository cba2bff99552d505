"""Actions on a torus of angles, with their derivatives and observables."""
