"""The endings of a measurement's further series. No observable's name holds a dot, so none can clash with these."""

IMAGINARY = ".imag"  # the imaginary part of a series, where its mean may not vanish
CHANGE = ".change"  # what the subtraction adds to an observable's numerator
