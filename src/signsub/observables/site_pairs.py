"""The pairs of sites of a Hubbard model, sorted into classes whose correlations are equal by symmetry."""

import numpy as np
from scipy.sparse import csr_array

from signsub.determinants.hopping_steps import is_same_hopping


class SitePairs:
    """The classes of a graph with this hopping. `extents` are those of a square lattice, if the graph is one.

    If the hopping is the same everywhere on a square lattice, a pair is known by its distance (dx, dy), and mirror
    images share a class where the hopping allows. Otherwise only (i, j) and (j, i) do.
    """

    def __init__(self, hopping: np.ndarray, extents: tuple[int, int] | None) -> None:
        size = len(hopping)
        self.extents = extents if extents and _has_translations(hopping, extents) else None
        if self.extents:
            labels = _distance_labels(hopping[0].reshape(self.extents)).ravel()[_distances(self.extents)]
        else:
            pairs = np.arange(size**2).reshape(size, size)
            labels = np.minimum(pairs, pairs.T)
        _, firsts, classes, counts = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
        self.classes = classes.reshape(size, size)  # of each (i, j)
        self.examples = np.divmod(firsts, size)  # i and j of one pair of each class
        self._averaging = csr_array((1 / counts[classes.ravel()], (classes.ravel(), np.arange(size**2))))

    def class_means(self, by_pair: np.ndarray) -> np.ndarray:
        """Turn (…, site, site) into (…, class)."""
        flat = by_pair.reshape(-1, self.classes.size)
        return (self._averaging @ flat.T).T.reshape(*by_pair.shape[:-2], -1)

    def spread(self, by_class: np.ndarray) -> np.ndarray:
        """Return the value at each (dx, dy), or without translations at each (i, j)."""
        return by_class[self.classes[0].reshape(self.extents) if self.extents else self.classes]

    def fourier_sums(self, by_class: np.ndarray) -> np.ndarray:
        """Return Σ_d e^{iq·d} C(d) at each (qx, qy). The momenta fall into the same classes as the distances."""
        assert self.extents is not None
        class_of_distance = self.classes[0].reshape(self.extents)
        members = class_of_distance == np.arange(len(by_class))[:, None, None]
        waves = np.fft.fft2(members).real.reshape(len(by_class), -1)  # (class of d, q)
        _, momenta = self.examples
        return self.spread(waves[:, momenta].T @ by_class)


def _distances(extents: tuple[int, int]) -> np.ndarray:
    """Return, for each pair (i, j), the number of the site that lies from site 0 as j does from i."""
    length, width = extents
    x, y = np.divmod(np.arange(length * width), width)
    return (x - x[:, None]) % length * width + (y - y[:, None]) % width


def _has_translations(hopping: np.ndarray, extents: tuple[int, int]) -> bool:
    return is_same_hopping(hopping, hopping[0][_distances(extents)])


def _distance_labels(hops: np.ndarray) -> np.ndarray:
    """Give each (dx, dy) the lowest number among its images under the mirrors that keep these hops from site 0."""
    length, width = hops.shape
    numbers = np.arange(hops.size).reshape(hops.shape)
    x_back = -np.arange(length) % length
    y_back = -np.arange(width) % width
    images = [numbers, numbers[x_back], numbers[:, y_back], numbers[x_back][:, y_back]]
    if length == width:
        images += [image.T for image in images]
    return np.min([image for image in images if is_same_hopping(hops.ravel()[image], hops)], axis=0)
