"""Where scenarios are, and where new ones may go."""

from pathlib import Path

from tieline import examples
from tieline.scenario.settings.file import suggest
from tieline.scenario.sources import SETTINGS_FILE
from tieline_shared.errors import InputError, Problem

# Where an example's files are kept as an earlier release shipped them, byte for byte.
_EARLIER_FILES = {"east-china": "east-china-2023"}


def example_folders() -> dict[str, Path]:
    files = sorted(Path(examples.__file__).parent.glob(f"*/{SETTINGS_FILE}"))
    return {file.parent.name: file.parent for file in files}


def find_scenario(source: str | Path) -> Path:
    """A folder, its scenario.toml, or an example's name. The user's own folder comes first."""
    path, shipped = Path(source), example_folders()
    if (path / SETTINGS_FILE).is_file():
        return path
    if path.name == SETTINGS_FILE and path.is_file():
        return path.parent
    if str(source) in shipped:
        return shipped[str(source)]
    if path.is_dir():
        raise InputError(Problem(f"has no {SETTINGS_FILE}; `tieline init` writes one", str(path)))
    cause = f"is neither a scenario folder nor an example{suggest(str(source), shipped)}"
    raise InputError(Problem(cause, str(source)))


def earlier_example(source: str | Path) -> Path | None:
    """The files that this name stood for in an earlier release, if they have changed since."""
    earlier, shipped = _EARLIER_FILES.get(str(source)), example_folders()
    return shipped[earlier] if earlier and find_scenario(source) == shipped[str(source)] else None


def make_empty_folder(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(Problem("already exists; choose a new or empty folder", str(folder)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(Problem(f"cannot be created: {error.strerror}", str(folder))) from None
