"""Base images made of the host's own Debian release, for a machine with no registry."""

import os
import platform
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from infra.engine import BuildError, call, say

# These record the mirror's address, or the host's name and its name servers.
_PRIVATE = ("etc/apt", "etc/hostname", "etc/resolv.conf", "var/lib/apt", "var/log/*")
_UNUSED = (
    "dev/*",
    "usr/share/info",
    # 200 MB that comes with Prometheus's pages, which have a packed copy of their own.
    "usr/share/javascript/moment-timezone/data",
    "usr/share/locale/*",
    "usr/share/man",
    "var/cache/*",
)
# Debian's packages would otherwise start their servers on the host's network.
_START_NOTHING = "#!/bin/sh\nexit 101\n"


def import_images(packages: Mapping[str, Sequence[str]]) -> None:
    """Makes each named image: a minimal Debian with those packages."""
    _check_host()
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    with _scratch_folder() as scratch:
        minimal, root = Path(scratch, "minimal"), Path(scratch, "root")
        say(f"Making a minimal Debian {release} with debootstrap. This is done once")
        _bootstrap(release, minimal)
        for image, names in packages.items():
            say(f"Making {image}")
            call("cp", "-a", minimal, root)
            _install(root, names)
            _tidy(root)
            call("tar", "-C", root, "--numeric-owner", "-cf", root.with_suffix(".tar"), ".")
            call("docker", "import", root.with_suffix(".tar"), image)
            shutil.rmtree(root)


@contextmanager
def _scratch_folder() -> Iterator[str]:
    # debootstrap makes device files, which /tmp often forbids.
    folder = tempfile.mkdtemp(prefix="tieline-", dir="/var/tmp")
    try:
        yield folder
    finally:
        # An interrupted debootstrap may leave the host's /proc mounted inside.
        call("rm", "-rf", "--one-file-system", folder)


def _check_host() -> None:
    need = "with no registry, the base images are made from Debian's packages, and that needs"
    instead = "Or load the images that `make bundle` wrote on another machine"
    if os.geteuid():
        raise BuildError(f"{need} root, once: run `sudo make base-images`. {instead}")
    if not (shutil.which("apt-get") and shutil.which("debootstrap")):
        raise BuildError(f"{need} a Debian host with `apt-get install debootstrap`. {instead}")


def _apt_mirror(release: str) -> str:
    """Where the host's apt gets this release."""
    wanted = (f"Codename: {release}", "Component: main", "Identifier: Packages")
    listed = call("apt-get", "indextargets", "--format", "$(ORIGIN) $(REPO_URI)", *wanted)
    for line in listed.splitlines():
        if line.startswith("Debian "):
            return line.split()[-1]
    raise BuildError(f"apt knows no mirror of Debian {release}: run `apt-get update`")


def _bootstrap(release: str, root: Path) -> None:
    # debootstrap does not read apt's settings.
    for scheme in ("http", "https"):
        key = f"Acquire::{scheme}::Proxy"
        if proxy := call("apt-config", "dump", "--format", "%v", key):
            os.environ.setdefault(f"{scheme}_proxy", proxy)
    mirror = os.environ.get("DEBIAN_MIRROR") or _apt_mirror(release)
    call("debootstrap", "--variant=minbase", release, root, mirror)
    (root / "usr/sbin/policy-rc.d").write_text(_START_NOTHING)
    (root / "usr/sbin/policy-rc.d").chmod(0o755)
    _install(root, [], "upgrade")


def _install(root: Path, names: Sequence[str], action: str = "install") -> None:
    """The host's apt downloads, since it knows the security updates, the proxy and the keys."""
    debs = root / "debs"
    (debs / "partial").mkdir(parents=True)
    apt = ["apt-get", "--yes", "--no-install-recommends"]
    as_in_image = [f"-oDir::State::status={root}/var/lib/dpkg/status", f"-oDir::Cache={debs}"]
    call(*apt, *as_in_image, "-oDir::Cache::archives=.", "--download-only", action, *names)
    if files := [f"/debs/{deb.name}" for deb in debs.glob("*.deb")]:
        plain = ["env", "-i", "PATH=/usr/sbin:/usr/bin", "DEBIAN_FRONTEND=noninteractive"]
        offline = ["-oDir::Etc::SourceList=/dev/null", "-oDpkg::Options::=--force-unsafe-io"]
        call("chroot", root, *plain, *apt, *offline, "install", *files)
    shutil.rmtree(debs)


def _tidy(root: Path) -> None:
    """Nothing is ever installed in a container, so apt goes too."""
    call("chroot", root, "dpkg", "--purge", "--force-all", "apt")
    documents = [path for path in root.glob("usr/share/doc/*/*") if path.name != "copyright"]
    unwanted = [path for pattern in (*_PRIVATE, *_UNUSED) for path in root.glob(pattern)]
    call("rm", "-rf", "--one-file-system", *documents, *unwanted)
