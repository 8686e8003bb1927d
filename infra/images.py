"""Builds Tieline's images, on the usual base images or, with no registry, on Debian's packages."""

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from infra import debian
from infra.engine import ROOT, BuildError, call, check_engine, has_image, pull, say
from infra.wheels import download_wheels


@dataclass(frozen=True)
class Image:
    name: str
    dockerfile: str
    context: str
    usual_base: str
    debian_base: str
    debian_packages: tuple[str, ...]


TIELINE = Image(
    name="tieline",
    dockerfile="infra/Dockerfile",
    context=".",
    usual_base="python:3.11-slim",
    debian_base="tieline-debian:python",
    debian_packages=("python3", "ca-certificates"),
)
REDIS = Image(
    name="tieline-redis",
    dockerfile="infra/redis/Dockerfile",
    context="infra/redis",
    usual_base="redis:7.4",
    debian_base="tieline-debian:redis",
    debian_packages=("redis-server",),
)
PROMETHEUS = Image(
    name="tieline-prometheus",
    dockerfile="infra/prometheus/Dockerfile",
    context="infra/prometheus",
    usual_base="prom/prometheus:v3.5.0",
    debian_base="tieline-debian:prometheus",
    debian_packages=("prometheus",),
)
IMAGES = (TIELINE, REDIS, PROMETHEUS)


def local_base(image: Image) -> str | None:
    return next(filter(has_image, (image.usual_base, image.debian_base)), None)


def get_bases(images: Sequence[Image]) -> None:
    """Pulls those that the engine lacks. After one pull has failed, it makes all the rest."""
    missing = [image for image in images if not local_base(image)]
    while missing and os.environ.get("PULL") != "no":
        say(f"Pulling {missing[0].usual_base}")
        if not pull(missing[0].usual_base):
            say("No registry gave it")
            break
        missing.pop(0)
    if missing:
        debian.import_images({image.debian_base: image.debian_packages for image in missing})


def _gather_source() -> None:
    """Copies it into one folder, which any user can read whatever the host's umask is."""
    folder = ROOT / "build" / "source"
    shutil.rmtree(folder, ignore_errors=True)
    for part in ("services", "shared"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    call("chmod", "-R", "a+rX", folder)


def build(images: Sequence[Image], tag: str) -> None:
    get_bases(images)
    for image in images:
        base = local_base(image)
        assert base
        if image is TIELINE:
            download_wheels(base)
            _gather_source()
        say(f"Building {image.name}:{tag} on {base}")
        flags = ["--file", image.dockerfile, "--build-arg", f"BASE={base}", "--network", "none"]
        call("docker", "build", *flags, "--force-rm", "--tag", f"{image.name}:{tag}", image.context)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m infra.images", description=__doc__)
    parser.add_argument("--bases-only", action="store_true", help="the part that may need root")
    args = parser.parse_args()
    try:
        check_engine()
        if args.bases_only:
            get_bases(IMAGES)
        else:
            build(IMAGES, os.environ.get("TIELINE_TAG", "latest"))
    except BuildError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
