"""Which files in the cache are ours, by their names. Any other is the user's, and is neither read nor removed."""

import re
from pathlib import Path

from signsub.cache.names import CACHE
from signsub.files import names_in
from signsub.kinds.measures import MEASURES
from signsub.stages.order import FUNCTIONS

PART = re.compile(r"streams~(?P<first>\d+)-(?P<last>\d+)_blocks~(?P<blocks>\d+)\.h5")
"""Some streams of a series."""

CHECKPOINT = re.compile(r"(trainer|\d+-\d+|\d+)\.h5")
"""A trainer's state, or the blocks START-STOP of a stream. Earlier releases gave only STOP."""

TRAINER_CHECKPOINT = "trainer.h5"

EXACT_VALUES = re.compile(rf"(mu~(None|[-+.e\d]+)|{'|'.join(MEASURES)})\.h5")
"""The exact values at one μ, or those of one entry of `measure`."""

FORCED_MARK = "forced-by.json"
"""Names the run that last emptied a folder of checkpoints or of exact values."""

_STAGE = f"({'|'.join(FUNCTIONS)})"
_HASHES = "-[0-9a-f]{12}-[0-9a-f]{8}"
_MARK = re.escape(FORCED_MARK)
_STEP = rf"{_STAGE}/[^/]+/[^/]+{_HASHES}(/streams~\d+-\d+_blocks~\d+)?"
_RESULT = "(table|figure|curves|summary)/[^/]+/[^/]+-[0-9a-f]{8}"
_OURS = re.compile(
    "|".join(
        [
            rf"{_STEP}\.h5",
            rf"exact/[^/]+{_HASHES}/({EXACT_VALUES.pattern}|{_MARK})",
            rf"checkpoints/{_STAGE}-[0-9a-f]{{12}}-\w+/[0-9a-f]{{8}}/({CHECKPOINT.pattern}|{_MARK})",
            rf"logs/({_STEP}|{_RESULT})\.(log|progress|compiling)",
            r"stamps/[^/]+/(.+\.(csv|png|tex|yaml|json)|started-[0-9a-f]{16})\.json",
            rf"receipts/{_RESULT}/[0-9a-f]{{16}}",
        ]
    )
)


def is_ours(path: Path) -> bool:
    """Return whether a path results/cache/… is one that a job writes."""
    return bool(_OURS.fullmatch(path.relative_to(CACHE).as_posix()))


def files_named(names: re.Pattern[str], folder: Path) -> list[Path]:
    """Return a folder's files of these names."""
    return [folder / name for name in names_in(folder) if names.fullmatch(name)]


def parts_with(stream: int, folder: Path) -> dict[Path, int]:
    """Return the files of a series that have this stream, and the number of blocks in each, going by their names."""
    parts = filter(None, map(PART.fullmatch, names_in(folder)))
    with_stream = (part for part in parts if int(part["first"]) <= stream <= int(part["last"]))
    return {folder / part.string: int(part["blocks"]) for part in with_stream}


def checkpoint_folder(work: str, code: str, stream: int | None = None) -> Path:
    """Return the folder of a training's checkpoints, or of one stream's.

    Each version of the code has its own, so that no result mixes two programs.
    """
    part = "all" if stream is None else f"stream{stream}"
    return Path(CACHE, "checkpoints", f"{work}-{part}", code)


def stop_of(checkpoint: Path) -> int:
    """Return STOP of a checkpoint named START-STOP.h5."""
    return int(checkpoint.stem.rpartition("-")[2])
