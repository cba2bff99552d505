"""The stage that evaluates the weight and the observables on each sample."""

from signsub.kinds.contours import of_contour
from signsub.measurement.per_sample import measure
from signsub.models.base import Model
from signsub.named_arrays import joined
from signsub.sampling.stream import TUNING
from signsub.series_names import CHECK
from signsub.stages.build import subtraction_of, weight_of
from signsub.stages.continuity import check_on_contour
from signsub.stages.order import Arrays, MakeBlock, Series, Step
from signsub.stages.poles import check_for_poles
from signsub.stored.folds import walkers_of
from signsub.subtractions.cross_fitted import CrossFitted


def measure_samples(
    step: Step, model: Model, ensemble: Series, contour: Arrays | None = None, training: Arrays | None = None
) -> MakeBlock:
    """Return the function that measures a block of the ensemble."""
    point = step.point
    bare = weight_of(point, model, contour)
    subtraction = subtraction_of(point, bare, training)
    is_deformed = of_contour(point.contour).implementation is not None
    if is_deformed:  # only now is its place known, at this very μ
        check_on_contour(model, bare.contour.deform)

    def make_block(stream: int, index: int, before: Arrays | None) -> Arrays:
        block = ensemble.block(stream, index)
        if is_deformed and index == 0 and not bare.variables.is_bounded:  # a shift of real fields can go far
            typical = bare.variables.restore(block["angles"][0, : bare.samples_at_once])
            check_for_poles(model, bare.contour.deform(typical)[0])
        is_direct = point.sampling == "direct"
        # A tuned sampler may not suit every walker, and no fixed one suits every real field.
        may_stick = any(name.startswith(TUNING) for name in block) or not bare.variables.is_bounded
        if not isinstance(subtraction, CrossFitted):
            series = measure(
                bare, subtraction, block["angles"], is_direct, point.estimator, may_stick and not point.ensemble
            )
        else:
            folds = enumerate(subtraction.folds)
            parts = [
                measure(bare, one, block["angles"][:, walkers_of(fold)], False, point.estimator) for fold, one in folds
            ]
            series = joined(parts, axis=1)
        return series | {name: values for name, values in block.items() if name.startswith(CHECK)}

    return make_block
