"""Hashes of parameters, and the seeds that follow from them."""

import hashlib
import json
from typing import Any


def digest(*values: Any) -> str:
    """Return a hash of JSON-able values that does not depend on the order of keys."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def seed_of(*values: Any) -> int:
    """Return a 63-bit seed that depends on `values` alone."""
    return int(digest(*values)[:16], 16) >> 1
