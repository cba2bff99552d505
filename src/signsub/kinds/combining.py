"""What follows from a model, a contour and a subtraction together: whether they fit, their weight, and `auto`."""

from collections.abc import Iterable, Mapping

from signsub.kinds.base import MethodKind, Spec, is_own
from signsub.kinds.contours import CONTOURS, of_contour
from signsub.kinds.features import Feature, Offer
from signsub.kinds.measures import MEASURES
from signsub.kinds.models import completed, kinds_behind, of_model
from signsub.kinds.subtractions import SUBTRACTIONS, of_subtraction
from signsub.kinds.weights import RealFields, WeightKind
from signsub.options.problems import Problem
from signsub.options.values import extents_in

# What the values of a method's other keys need.
SETTING_NEEDS = {
    ("sampling", "reweight"): (Feature.OVERLAP,),
    ("density_form", "bosonic"): (Feature.BOSONIC_DENSITY,),
    ("density_form", "mixed"): (Feature.BOSONIC_DENSITY, Feature.UNTRAINED_DENSITY),
}


def offer_of(model: Spec) -> Offer:
    """Return what a model offers. For a user's class that is not yet built, this is a guess from its text."""
    return of_model(model).offer(completed(model))


def offer_before_building(model: Spec) -> Offer:
    """Return what to hold a config against. A user's class gets the benefit of the doubt until it is built."""
    return Offer(model["kind"], frozenset(Feature)) if is_own(model) else offer_of(model)


def check_needs(
    offer: Offer,
    contour: Spec,
    subtraction: Spec | None = None,
    settings: Mapping[str, object] | None = None,
    measure: Iterable[str] = (),
) -> Offer:
    """Refuse the first part of a method that needs what the model and the parts before it do not offer.

    Return what is on offer after all of them.
    """
    _check_part("contour", contour, of_contour(contour), CONTOURS, offer)
    offer = of_contour(contour).offer(offer)
    if subtraction is not None:
        _check_part("subtraction", subtraction, of_subtraction(subtraction), SUBTRACTIONS, offer)
        offer = of_subtraction(subtraction).offer(offer)
    for (key, value), needs in SETTING_NEEDS.items():
        if settings and settings[key] == value and (refusal := _refusal(value, needs, offer)):
            raise Problem(refusal, key)
    for name in measure:
        if refusal := _refusal(f"measuring {name}", MEASURES[name].needs, offer):
            raise Problem(refusal)
    return offer


def measured_class(name: str, model: Spec) -> str | None:
    """Name the class behind an entry of `measure`, if the model has it."""
    return MEASURES[name].implementation or of_model(model).two_point(completed(model))


def weight_kind(model: Spec, contour: Spec) -> WeightKind:
    """Return the kind of weight that a model has on a contour."""
    kind = of_model(model)
    model = completed(model)
    chosen = of_contour(contour).weight_kind or kind.weight_kind_of(model)
    extents = extents_in(model)
    return chosen(
        nt=extents.get("nt", 1),
        sites=kind.sites(model),
        axes=len(extents),
        is_staggered=Feature.STAGGERED in offer_of(model),
    )


def weight_kinds_behind(model: Spec, contour: Spec) -> list[type[WeightKind]]:
    """Return the kinds of weight whose code a model may run on a contour."""
    replacing = of_contour(contour).weight_kind
    if replacing:
        return [replacing]
    kinds = [kind.weight_kind for kind in kinds_behind(model)]
    # The text of a user's class need not show that it has real fields, or a link action.
    further = [one for kind in kinds_behind(model) for one in kind.further_weight_kinds]
    return [*kinds, *further, RealFields] if is_own(model) else kinds


def suited_to_model(model: Spec, contour: Spec, subtraction: Spec) -> tuple[Spec, Spec]:
    """Return the contour and the subtraction with those of their defaults that depend on the model."""
    offer = offer_of(model)
    variables = weight_kind(model, contour).variables
    suited_contour = of_contour(contour).suited_to(contour, offer, variables)
    return suited_contour, of_subtraction(subtraction).suited_to(subtraction, offer, variables)


def resolve_sampling(sampling: str, subtraction: Spec | None) -> str:
    """Return `reweight` or `direct`."""
    return of_subtraction(subtraction).sampling_for(subtraction or {}, sampling)


def resolve_density_form(form: str, model: Spec, contour: Spec, subtraction: Spec | None) -> str:
    """Return `fermionic`, `bosonic` or `mixed`."""
    if form != "auto":
        return form
    if not of_subtraction(subtraction).prefers_bosonic_density(subtraction or {}):
        return "fermionic"
    exists = Feature.BOSONIC_DENSITY in of_contour(contour).offer(offer_of(model))
    return "bosonic" if exists and of_model(model).prefers_bosonic_density(completed(model)) else "fermionic"


def unnamed_density_form(model: Spec, contour: Spec, subtraction: Spec | None) -> str:
    """Return the form that a training's seed leaves out. For a user's class it must not hang on how its text reads."""
    return "fermionic" if is_own(model) else resolve_density_form("auto", model, contour, subtraction)


def _check_part(
    role: str, spec: Spec, kind: type[MethodKind], others: Mapping[str, type[MethodKind]], offer: Offer
) -> None:
    """Refuse a contour or a subtraction, and say which `others` could stand in its place."""
    if refusal := _refusal(spec["kind"], _needs_of(kind, offer), offer):
        fitting = [name for name, other in others.items() if offer.features.issuperset(_needs_of(other, offer))]
        raise Problem(f"{refusal}. Here the {role} can be: {', '.join(fitting)}", role)
    for key, feature in kind.option_needs.items():
        if spec[key] != kind.default(key) and feature not in offer:
            raise Problem(_refusal(f"{spec['kind']} takes no {key} here: that", [feature], offer), role)


def _needs_of(kind: type[MethodKind], offer: Offer) -> tuple[Feature, ...]:
    """Return what a kind needs. If it has a choice and the offer has none of it, that is its last resort."""
    if offer.features.intersection(kind.needs_one_of):
        return kind.needs
    return kind.needs + kind.needs_one_of[-1:]


def _refusal(who: str, needs: Iterable[Feature], offer: Offer) -> str:
    """Return the words for the first of the needs that is not met; nothing if all are."""
    for feature in needs:
        if feature not in offer:
            return f"{who} needs {feature.value}, but {offer.why_not(feature)}"
    return ""
