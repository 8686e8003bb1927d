"""The image's Python packages. The host's pip downloads them, so no build sees an index."""

import hashlib
import shutil
import sys
import tomllib

from infra.engine import ROOT, call, say

FOLDER = ROOT / "build" / "wheels"

# pip installs, and `editables` lets it point at the source. redis-py needs `async-timeout` before
# Python 3.11.3, as on Debian 12, and the host's pip would judge that by the host's Python.
_ALSO = ("pip", "editables", "async-timeout")
_DESCRIBE = "import platform as p; print(p.python_version(), p.machine(), p.libc_ver()[1])"
_OLDEST_GLIBC_MINOR = 17


def download_wheels(base: str) -> None:
    """Fills the folder with wheels for that image's Python, unless it holds them already."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    wanted = [*project["project"]["dependencies"], *project["build-system"]["requires"], *_ALSO]
    arguments = [*_platform_flags(base), "--constraint", "constraints.txt", *wanted]
    request = repr(arguments).encode() + (ROOT / "constraints.txt").read_bytes()
    stamp = FOLDER / f"{hashlib.sha256(request).hexdigest()}.done"
    if not stamp.exists():
        say(f"Downloading Python packages into {FOLDER.relative_to(ROOT)}")
        shutil.rmtree(FOLDER, ignore_errors=True)
        call(sys.executable, "-m", "pip", "download", "--dest", FOLDER, *arguments)
        stamp.touch()


def _platform_flags(base: str) -> list[str]:
    described = call("docker", "run", "--rm", "--network=none", base, "python3", "-c", _DESCRIBE)
    python, machine, glibc = described.split()
    minors = range(int(glibc.split(".")[1]), _OLDEST_GLIBC_MINOR - 1, -1)
    platforms = [*(f"manylinux_2_{minor}" for minor in minors), "manylinux2014"]
    flags = [f"--platform={platform}_{machine}" for platform in platforms]
    return ["--only-binary=:all:", f"--python-version={python}", *flags]
