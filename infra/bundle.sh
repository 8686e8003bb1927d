#!/usr/bin/env bash
# Writes a folder that starts the stack on a host with no network, no Python and no make.
set -euo pipefail
cd "$(dirname "$0")/.."

out=${1:?usage: infra/bundle.sh FOLDER}
tag=${TIELINE_TAG:-latest}
mkdir -p "$out/infra"
cp docker-compose.yml docs/containers.md "$out"
cp infra/stack.sh "$out/infra"
docker save {tieline,tieline-redis,tieline-prometheus}:"$tag" | gzip > "$out/images.tar.gz"
echo "Copy $out to the other host. There, run: docker load -i images.tar.gz && infra/stack.sh up"
