"""The Docker engine, and the other commands that a build calls."""

import select
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

# A firewall that drops packets gives no error, so a pull is judged by its silence.
FIRST_WORD_S = 10.0
# Without a terminal, a pull says nothing while it fetches one layer.
ONE_LAYER_S = 600.0


class BuildError(Exception):
    """Its message is for the user."""


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def call(*command: object, cwd: Path = ROOT) -> str:
    """Returns what the command prints. If it fails, the error has the end of that."""
    words = list(map(str, command))
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, errors="replace")
    if done.returncode:
        last_lines = (done.stdout + done.stderr).splitlines()[-20:]
        raise BuildError("\n".join([f"`{' '.join(words[:4])} ...` failed:", *last_lines]))
    return done.stdout


def check_engine() -> None:
    if not shutil.which("docker"):
        raise BuildError("Docker is not installed. `make run` works without it")
    done = subprocess.run(["docker", "version"], capture_output=True, text=True)
    if done.returncode:
        raise BuildError(f"no Docker engine answers: {done.stderr.strip()}")


def has_image(name: str) -> bool:
    return not subprocess.run(["docker", "image", "inspect", name], capture_output=True).returncode


def pull(name: str) -> bool:
    """Whether a registry gave the image."""
    command = ["docker", "pull", name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as pulling:
        assert pulling.stdout
        patience_s = FIRST_WORD_S
        while select.select([pulling.stdout], [], [], patience_s)[0]:
            if not pulling.stdout.readline():
                return not pulling.wait()
            patience_s = ONE_LAYER_S
        pulling.kill()
    return False
