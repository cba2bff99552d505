"""Numbers and letters as physicists write them."""

import math

# An error below this is rounding, and a ratio with it means nothing.
ROUNDING = 1e-12
# The letters that TeX has a command for.
_GREEK = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
"""


def with_error(value: float, error: float = math.nan) -> str:
    """Return `0.953(12)` or `1.40(3)e-5`; a bare value if there is no error, and nothing if there is no value."""
    if not math.isfinite(value):
        return ""
    if not (math.isfinite(error) and error > 1e-10 * max(abs(value), 1e-300)):
        return f"{value:.6g}"
    size = max(abs(value), error)
    power = 0 if 1e-3 <= size < 1e5 else math.floor(math.log10(size))
    value = value / 10.0**power
    error = error / 10.0**power
    leading, exponent = f"{error:.1e}".split("e")
    # An error that starts with 1 keeps two digits, or rounding could change it by a third.
    decimals = max(0, -int(exponent) + (float(leading) < 2))
    digits = f"{error:.{decimals}f}" if float(f"{error:.1e}") >= 1 else f"{error * 10**decimals:.0f}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}({digits})" + (f"e{power}" if power else "")


def as_math(number: str) -> str:
    """Turn the `e-5` of a formatted number into a power of ten, for use between dollar signs."""
    mantissa, _, power = number.partition("e")
    return rf"{mantissa}\times10^{{{int(power)}}}" if power else mantissa


def greek_letter(name: str) -> str | None:
    """Return the mathematics for a name such as `theta`, or `lambda_` as Python needs it; nothing for other names."""
    letter = name.removesuffix("_")
    return rf"$\{letter}$" if letter in _GREEK.split() else None


def parameter_text(value: object) -> str:
    """Return a parameter's value without float dust or a needless `.0`."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
