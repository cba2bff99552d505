import itertools

import numpy as np
import pytest

from signsub.lattice import Lattice


@pytest.mark.parametrize("shape", [(2, 6, 4), (2, 2, 2), (1, 4, 1), (1, 1, 1), (3, 4, 2, 6)])
@pytest.mark.parametrize("patch", [1, 3, 5])
def test_each_link_sees_its_patch_but_never_itself(shape, patch):
    classes, *extents = shape
    table = np.concatenate(Lattice(tuple(extents), classes).neighbours(patch))
    reach, numbers = range(-(patch // 2), patch // 2 + 1), np.arange(np.prod(shape)).reshape(shape)
    assert table.shape[1] == classes * patch ** len(extents) - 1
    for link, (_, *site) in enumerate(np.ndindex(shape)):
        places = {tuple(np.add(site, step) % extents) for step in itertools.product(reach, repeat=len(extents))}
        expected = {numbers[nu, *place] for nu in range(classes) for place in places}
        assert set(table[link].tolist()) - {numbers.size} == expected - {link}
