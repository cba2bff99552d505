"""Errors whose message is meant for the user; the command line prints them without a traceback."""


class SignsubError(Exception):
    """A failure that names its cause and what to do about it."""


class ConfigError(SignsubError, ValueError):
    """A config, a model or an argument that cannot be used."""


class NotFiniteError(ConfigError):
    """A weight or an observable that came out as NaN or infinite."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} is NaN or infinite. Look for a 0/0 in the action, or an overflow at these parameters")


class JumpError(ConfigError):
    """An action or an observable with a jump or a pole, under a method that this would bias."""


class RoundingError(SignsubError):
    """A determinant that cannot be computed to the precision that the sampler needs."""


class StoreError(SignsubError):
    """A stored file that cannot be read or written."""


class MissingFileError(StoreError):
    """A stored file that is not there."""


class DamagedFileError(StoreError):
    """A stored file whose content is spoilt. Only for this is deleting the remedy."""


class NoExactSolutionError(SignsubError):
    """The exact solution is out of reach for these parameters."""


class TrainingDivergedError(SignsubError):
    """A training whose cost or weights ran away."""


FAILURE_STATUSES: dict[type[SignsubError], str] = {
    TrainingDivergedError: "diverged",
    NotFiniteError: "nan_or_infinite",
    RoundingError: "unstable",
    JumpError: "biased",
}
"""The errors that stop one row and not the run, and the status that the row then has."""
