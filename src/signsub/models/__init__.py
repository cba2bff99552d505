"""Actions, with their derivatives and observables."""
