"""A simple likeness of an action of real fields and of its observables, taken from typical samples."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from signsub.blocks import WALKERS
from signsub.filters import Filter
from signsub.jet import Order
from signsub.mean_hessian import mean_hessian
from signsub.models.base import Model
from signsub.terms.polynomials import Monomials

SIGNIFICANT = 5.0  # errors by which a mean must stand out, or it is taken to be zero by symmetry


class LocalForm(nn.Module):
    """S ≈ ½ y·(K y) + Σ_sites P(y), and each observable ≈ ½ y·(W y) + b·y, up to constants.

    Here y is z less its mean, K and W are the mean Hessians, and P is a polynomial. For the built-in models this is
    exact. Elsewhere it need not be: it only shapes the terms, whose means vanish whatever their shape.
    """

    centre: Tensor  # the mean of x, for each class
    hessian: Tensor
    potential: Tensor
    observable_hessians: Tensor
    observable_slopes: Tensor

    def __init__(self, model: Model, observables: Sequence[str]) -> None:
        super().__init__()
        self.model = model
        self.observables = observables
        self.lattice = model.field_lattice
        self.monomials = Monomials(model.components)
        classes = model.components
        shapes = {
            "hessian": (model.volume, classes, classes),
            "potential": (len(self.monomials.all),),
            "observable_hessians": (len(observables), model.volume, classes, classes),
            "observable_slopes": (len(observables), classes),
        }
        self.register_buffer("centre", torch.zeros(classes, dtype=torch.float64))
        for name, shape in shapes.items():
            self.register_buffer(name, torch.zeros(shape, dtype=torch.complex128))
        self.hessian += torch.eye(classes)  # so that it has an inverse before it is calibrated

    def centred(self, x: Tensor) -> Tensor:
        """Return x less its mean."""
        return x - self.centre.repeat_interleave(self.lattice.volume)

    def calibrate(self, z: Tensor, straight_part: Filter) -> None:
        """Fit the form to samples z of a contour, which has this ∂z/∂x."""
        self.centre.copy_(self._clear_mean(z.real))
        y = straight_part(self.centred(z.real))
        self._fit_action(y, z.mean(0) - y.mean(0) + y)
        for index, name in enumerate(self.observables):
            self._fit_observable(index, name, z)

    def _fit_action(self, y: Tensor, z: Tensor) -> None:
        def gradient_at(z: Tensor) -> Tensor:
            return self.model.jet(z, Order.GRADIENT).gradient

        hessian = mean_hessian(gradient_at, z, self.lattice, np.random.default_rng(0))
        force = gradient_at(z)
        on_sites = self._by_class(y)
        usual_force = force.abs().square().mean().sqrt().item()
        potential = self.monomials.fit_potential(on_sites, self._by_class(force - hessian(y)), usual_force)

        # The Hessian was found on one site a sample. P knows what that missed, from all sites.
        mean_monomials = torch.stack([self.monomials.values(one[None])[0].mean(1) for one in on_sites]).mean(0)
        missed = self.monomials.gradient(self.monomials.gradient(potential)) @ mean_monomials
        self.hessian.copy_(hessian.matrices + missed)
        self.potential.copy_(potential - self.monomials.quadratic(missed))

    def _fit_observable(self, index: int, name: str, z: Tensor) -> None:
        def gradient_at(z: Tensor) -> Tensor:
            return self.model.jet(z, Order.GRADIENT, [name]).observable_gradients[name]

        hessian = mean_hessian(gradient_at, z, self.lattice, np.random.default_rng(0))
        self.observable_hessians[index] = hessian.matrices
        self.observable_slopes[index] = self._clear_mean(gradient_at(z))

    def _clear_mean(self, fields: Tensor) -> Tensor:
        """Return each class's mean, or zero where that may be noise. Only different walkers are surely independent."""
        by_sample = self._by_class(fields).mean(2)
        mean = by_sample.mean(0)
        error = by_sample.std(0, correction=0) / min(len(fields), WALKERS) ** 0.5
        return torch.where(mean.abs() > SIGNIFICANT * error, mean, 0)

    def _by_class(self, fields: Tensor) -> Tensor:
        return fields.unflatten(1, (self.lattice.classes, -1))
