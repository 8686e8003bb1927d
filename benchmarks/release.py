"""The releases, unpacked from this repository's history, as peers."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

COMMIT = "3f81d8b"
LAST_COMMIT = "6601b0f"


def release_command(scratch: Path, commit: str = COMMIT) -> list[str]:
    """Its `tieline` command, on the libraries that are installed now."""
    folder = scratch / commit
    if not folder.exists():
        command = ["git", "-C", str(Path(__file__).parents[1]), "archive", commit]
        done = subprocess.run([*command, "services", "shared"], capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as files:
            files.extractall(folder, filter="data")
    return source_command(folder)


def source_command(folder: Path) -> list[str]:
    """The command of a copy of the source, compiled as an installed package is."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", str(folder)], check=True)
    path = f"PYTHONPATH={folder / 'services'}:{folder / 'shared'}"
    return ["env", path, sys.executable, "-P", "-m", "tieline"]
