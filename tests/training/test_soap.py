import torch

from signsub.training.schedules import linear_schedule
from signsub.training.soap import Soap


def residual_after_descent(optimiser_class):
    """Fit a matrix through two rotated, badly conditioned factors, which a diagonal method cannot undo."""
    generator = torch.Generator().manual_seed(0)
    left, right, target = (torch.randn(6, 6, generator=generator) for _ in range(3))
    left, right = (torch.logspace(-1.5, 0, 6)[:, None] * torch.linalg.qr(factor).Q for factor in (left, right))
    weights = torch.zeros(6, 6, requires_grad=True)
    optimiser = optimiser_class([weights])
    for rate in linear_schedule(0.05, 400):
        optimiser.zero_grad()
        (left @ (weights - target) @ right.T).square().sum().backward()
        optimiser.param_groups[0]["lr"] = float(rate)
        optimiser.step()
    return (weights - target).norm().item()


def test_soap_gets_much_closer_than_adam():
    assert residual_after_descent(Soap) < residual_after_descent(torch.optim.Adam) / 5
