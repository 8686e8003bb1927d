"""What the built images hold."""

import json
import re
import shutil
import subprocess
import sys
import tarfile
from urllib.parse import urlsplit

import pytest

from infra import images
from infra.engine import call
from tests.support.docker_engine import engine

pytestmark = pytest.mark.containers


def registry_addresses():
    """Those of this host's pip and apt, so that no file needs to name one."""
    help_text = call("env", "COLUMNS=1000", sys.executable, "-m", "pip", "download", "--help")
    urls = re.findall(r"\(default:? (https?://[^)\s]+)", help_text)
    urls += re.findall(r"https?://[^'\s\\]+", call(sys.executable, "-m", "pip", "config", "list"))
    assert urls
    # An index's host alone also stands in the links of many packages' descriptions.
    addresses = {urlsplit(url).netloc.rpartition("@")[2] + urlsplit(url).path for url in urls}
    if shutil.which("apt-get"):
        mirrors = call("apt-get", "indextargets", "--format", "$(REPO_URI)").split()
        addresses |= {urlsplit(url).hostname for url in mirrors}
    return {address.rstrip("/").encode() for address in addresses if address}


def contents(archive, skipped_layers):
    """Each name and its bytes: the history with its build arguments, then every layer's files."""
    (manifest,) = json.load(archive.extractfile("manifest.json"))
    yield "history", archive.extractfile(manifest["Config"]).read()
    for name in manifest["Layers"][skipped_layers:]:
        with tarfile.open(fileobj=archive.extractfile(name)) as layer:
            for file in layer:
                body = layer.extractfile(file).read() if file.isfile() else b""
                yield file.name, file.name.encode() + body


@pytest.mark.parametrize("image", images.IMAGES, ids=lambda image: image.name)
def test_no_layer_or_history_records_a_registry(image, tag, tmp_path):
    addresses, saved = registry_addresses(), tmp_path / "image.tar"
    subprocess.run(["docker", "save", "--output", saved, f"{image.name}:{tag}"], check=True)
    base = images.local_base(image)
    # A usual base is its publisher's work, and names its publisher's mirror.
    theirs = engine().images.get(base).attrs["RootFS"]["Layers"] if base == image.usual_base else []
    with tarfile.open(saved) as archive:
        found = {
            name: any(address in body for address in addresses)
            for name, body in contents(archive, len(theirs))
        }
    saved.unlink()
    assert len(found) > 1
    assert [name for name in found if found[name]] == []
