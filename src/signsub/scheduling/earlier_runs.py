"""The runs of the release that did not yet say which folder uses a cache (see `cache.users`).

It left a copy of the record of the last run of each name, as stamps/NAME/started-RECORD.json. The original lies in
the folder where that run was started.
"""

from pathlib import Path

from signsub.cache import users
from signsub.cache.names import CACHE, RESULTS
from signsub.cache.stamps import stamp_of


def copies() -> list[Path]:
    """Return the copies of records that the cache has."""
    return sorted(Path(CACHE).glob("stamps/*/started-*.json"))


def results_of(copy: Path) -> Path:
    """Return results/NAME of a copy."""
    return Path(RESULTS, copy.parent.name)


def is_from_elsewhere(copy: Path, records: Path) -> bool:
    """Return whether another folder seems to have started a copy's run, given the folder of our own records."""
    if (records / f"{_record_of(copy)}.json").exists():
        return False
    return any(records.glob("*.json")) or users.cache_lies_elsewhere()


def adopt(records: Path) -> None:
    """Note the runs that were surely started here in the present way, while their stamps can still show it."""
    for copy in copies():
        folder = results_of(copy)
        has_its_config = users.last_run(folder.name) is None and stamp_of(folder, "config.yaml") is not None
        if has_its_config or (folder.exists() and not is_from_elsewhere(copy, records)):
            if files := users.files_of(copy):  # else another job has just adopted it
                users.note_start(folder.name, _record_of(copy), files)
            copy.unlink(missing_ok=True)


def _record_of(copy: Path) -> str:
    return copy.stem.removeprefix("started-")
