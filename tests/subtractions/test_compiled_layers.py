"""The compiled layers and their hand-written gradients, against autograd."""

import pytest
import torch
from torch.nn.functional import hardswish

from signsub.cavities.layers import pooled_hidden
from signsub.subtractions.mlp_trace import chain_trace


def draws(*shapes):
    generator = torch.Generator().manual_seed(0)
    return [torch.randn(shape, generator=generator, dtype=torch.float64) for shape in shapes]


def assert_same_with_gradients(compiled, plain, fixed, trained):
    trained = [tensor.requires_grad_() for tensor in trained]
    found, wanted = compiled(*fixed, *trained), plain(*fixed, *trained)
    [outer] = draws(wanted.shape)
    torch.testing.assert_close(found, wanted)
    gradients = [torch.autograd.grad(value, trained, outer, materialize_grads=True) for value in (found, wanted)]
    torch.testing.assert_close(*gradients)
    with torch.no_grad():
        torch.testing.assert_close(compiled(*fixed, *trained), wanted)


@pytest.mark.parametrize(("batch", "depth"), [(1, 2), (4, 3), (11, 4)])
def test_the_trace_of_a_chain_of_layers(batch, depth):
    def plain(own, first, inner, last, slopes):
        tangent = torch.einsum("bal,alu->blu", own, first)
        for matrix, slope in zip(inner, slopes, strict=False):
            tangent = (tangent * slope[:, None]) @ matrix
        return torch.einsum("plu,blu,bu->bp", last, tangent, slopes[-1])

    own, *trained = draws((batch, 2, 5), (2, 5, 7), (depth - 1, 7, 7), (2, 5, 7), (depth, batch, 7))
    assert_same_with_gradients(chain_trace, plain, [own], trained)


@pytest.mark.parametrize(("sites", "visible", "gates"), [(36, 3, 4), (200, 6, 4), (5, 1, 0)])
def test_the_pooled_layers_of_a_cavity_network(sites, visible, gates):
    def plain(inputs, profiles, first, second, gate_first, gate_last):
        hidden = hardswish(hardswish(inputs @ first[:, None]) @ second[:, None])
        gating = hardswish(inputs[..., :visible] @ gate_first[:, None]) @ gate_last[:, None]
        return profiles.mT @ (hidden * (1 + gating))

    shapes = (2, 7, sites, 6), (2, 7, sites, 3), (2, 6, 8), (2, 8, 9), (2, visible, gates), (2, gates, 9)
    inputs, profiles, *layers = draws(*shapes)
    assert_same_with_gradients(pooled_hidden, plain, [inputs, profiles], layers)
