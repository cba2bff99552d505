"""The names and endings of a measurement's further series. No observable's name holds a dot, so none can clash."""

IMAGINARY = ".imag"  # the imaginary part of a series, where its mean may not vanish
CHANGE = ".change"  # what the subtraction adds to an observable's numerator
ACTION = "chain.action"  # Re S_eff
POSITION = "chain.position"  # a number that changes whenever a walker moves
OWN_WEIGHT = ".weight"  # of an array observable that is measured less often than the rest, and has its own mean sign

SWEPT = "swept."  # in an ensemble, starts the name of what the sampler has measured
TERMS = "linear.terms"  # among those

# These start the names of the series that hold a user's ensemble against the action; see `stages.action_check`.
CHECK = "check."
DRIFT = f"{CHECK}drift."
RESPONSE = f"{CHECK}response."
REORDERED = f"{CHECK}reordered."
MOVED = f"{CHECK}moved"
WHOLE_ACTION = "the action"  # among the suspects, whose other names are those of fields
