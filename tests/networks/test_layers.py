import torch

from signsub.networks.layers import activate


def noise(seed):
    return 2 * torch.randn(4, 3, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))


def test_activation_carries_its_tangent():
    value, tangent, step = noise(0), noise(1), 1e-6
    ahead, behind = (activate(value + sign * step * tangent, tangent)[0] for sign in (1, -1))
    torch.testing.assert_close(activate(value, tangent)[1], (ahead - behind) / (2 * step))


def test_activation_has_the_right_backward_pass():
    assert torch.autograd.gradcheck(activate, (noise(0).requires_grad_(), noise(1).requires_grad_()))
