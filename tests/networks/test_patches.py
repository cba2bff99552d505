import itertools

import numpy as np
import pytest

from signsub.networks.patches import neighbours


@pytest.mark.parametrize("shape", [(2, 6, 4), (2, 2, 2), (1, 4, 1), (1, 1, 1)])
@pytest.mark.parametrize("patch", [1, 3, 5])
def test_each_link_sees_its_patch_but_never_itself(shape, patch):
    (components, nt, nx), table = shape, neighbours(shape, patch).flatten(0, 1)
    reach, padding = range(-(patch // 2), patch // 2 + 1), components * nt * nx
    assert table.shape[1] == components * patch**2 - 1
    for link, (_, t, x) in enumerate(np.ndindex(shape)):
        places = itertools.product(range(components), reach, reach)
        expected = {(nu * nt + (t + dt) % nt) * nx + (x + dx) % nx for nu, dt, dx in places}
        assert set(table[link].tolist()) - {padding} == expected - {link}
