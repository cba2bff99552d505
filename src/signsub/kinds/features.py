"""What one part of a method can offer to the next, which may need it.

A model makes the first offer. A contour and then a subtraction each take features from it, or add some.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum


class Feature(Enum):
    """Each value completes the words "… needs" in a refusal."""

    CONTINUOUS = "continuous variables, such as angles"
    ANGLES = "continuous angles"
    REAL_FIELDS = 'real fields, as in phi4, bose, or a model of your own with variables = "real"'
    TWO_ANGLES = "links with two angles, as only the discrete model has them"
    GRADIENT = "the gradient of the action"
    CURVATURE = "the second derivatives of the action"
    MU = "a chemical potential"
    KNOWN_Z = "Z"
    TWO_POINT = "a two-point function of the model's own"
    ELECTRONS = "the electrons of the hubbard model"
    MEAN_FIELD = "a mean field in closed form"

    BLOCKS = "fermions that are declared by their blocks"
    STAGGERED = "the staggered fermions of the thirring model"
    LINEAR_LINKS = "a fermion determinant that is linear in each link"
    BOSONIC_DENSITY = "the density's bosonic form"
    LONG_VACUUM = "the vacuum of the thirring model, over a long time"

    CAVITY_TERMS = "the minors of lattice fermions that are declared by their blocks"
    NEIGHBOURS = "a network that sees neighbours"
    OPTIONAL_INPUTS = "a network with inputs that it can do without"

    UNCHANGED = "the model's own weight, on the real contour and with no subtraction"
    OVERLAP = "a bare ensemble that covers the subtracted weight"
    UNTRAINED_DENSITY = "both forms of the density as they stand"


OF_ANGLES = (Feature.CONTINUOUS, Feature.ANGLES, Feature.GRADIENT, Feature.CURVATURE, Feature.BOSONIC_DENSITY)
"""What a model loses with two-valued variables."""


@dataclass(frozen=True)
class Offer:
    """The features of a model under some parts of a method, and why it lacks others. `owner` names the model."""

    owner: str
    features: frozenset[Feature] = frozenset()
    reasons: Mapping[Feature, str] = field(default_factory=dict)

    def __contains__(self, feature: Feature) -> bool:
        return feature in self.features

    def adding(self, *features: Feature) -> "Offer":
        """Return the offer with these features too."""
        return replace(self, features=self.features.union(features))

    def without(self, *features: Feature, because: str) -> "Offer":
        """Return the offer without these features. The reason follows the word "but" in a refusal."""
        reasons = {**self.reasons, **dict.fromkeys(features, because)}
        return replace(self, features=self.features.difference(features), reasons=reasons)

    def why_not(self, feature: Feature) -> str:
        """Return why a feature is missing."""
        return self.reasons.get(feature, f"{self.owner} has none")
