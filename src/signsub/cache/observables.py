"""pyerrors observables in and out of an analysis file."""

import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from pyerrors.input.json import create_json_string, import_json_string

from signsub.cache import store
from signsub.files import name_the_user
from signsub.stages.seeds import digest


def packed(observables: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return the array that holds the observables: pyerrors' JSON, compressed."""
    name_the_user()
    text = anonymous(create_json_string(list(observables.values()), indent=0))
    return {"observables": np.frombuffer(zlib.compress(text, 1), np.uint8)}


def anonymous(text: str) -> bytes:
    """Return pyerrors' JSON without the user, the host and the date, which stand in its head."""
    head, marker, rest = text.partition('"obsdata":')
    kept = {key: value for key, value in json.loads(f"{head}{marker}0}}").items() if key not in ("who", "host", "date")}
    return (json.dumps(kept).removesuffix(" 0}") + rest).encode()


def read_observables(path: Path) -> dict[str, Any]:
    """Return an analysis's observables by name.

    Their chains are named after the ensemble, since pyerrors takes equal names to mean the same samples.
    """
    header, arrays = store.read(path)
    if "observables" not in arrays:
        return {}
    document = json.loads(zlib.decompress(arrays["observables"].tobytes()))
    name = digest(*(header.parameters[key] for key in ("ensemble", "samples", "streams")))[:12]
    for ensemble in (part for observable in document["obsdata"] for part in observable.get("data", ())):
        ensemble["id"] = name
        for replica in ensemble["replica"]:
            replica["name"] = f"{name}|{replica['name'].partition('|')[2]}"
    observables = import_json_string(json.dumps(document), verbose=False, full_output=True)["obsdata"]
    return dict(zip(header.notes["observables"], observables, strict=True))
