#!/usr/bin/env bash
# Starts and stops the containers. It builds nothing, and needs only Docker and Compose.
set -euo pipefail
cd "$(dirname "$0")/.."

USAGE="usage: infra/stack.sh COMMAND
  up                  start the services, and wait until they are healthy
  run SCENARIO ...    run a scenario on them; the flags are those of \`tieline run\`
  url                 print the URL of their Redis, for programs on this host
  compose ...         any command of Compose, such as ps or logs
  down [--volumes]    remove the containers; --volumes also deletes Redis's data and users"
SERVICES="NATIONAL REGIONAL PROVINCIAL AGENT SETTLEMENT RUNS"
HEALTHY_WITHIN_S=180
USUAL_PORT=6379
PORTS_TRIED=10

fail() {
  echo "error: $*" >&2
  exit 2
}

# As for Compose, the environment comes before .env.
setting() {
  printenv "$1" || { [ ! -f .env ] || sed -n "s/^$1=//p" .env | tail -n 1 | tr -d "\"'\r"; }
}

keep_if_unset() {
  [ -z "$(setting "$1")" ] || return 0
  # A file that was edited by hand may lack its last newline.
  if [ -s .env ] && [ -n "$(tail -c 1 .env)" ]; then echo >> .env; fi
  (umask 077 && echo "$1=$2" >> .env)
}

expect() {
  local value
  value=$(setting "$1")
  [[ -z $value || $value =~ $2 ]] || fail "$1 must be $3"
}

write_settings() {
  keep_if_unset COMPOSE_PROJECT_NAME tieline
  keep_if_unset REDIS_PASSWORD "$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
  keep_if_unset RUN_AS "$(id -u):$(id -g)"
}

check_settings() {
  expect REDIS_PASSWORD '^[A-Za-z0-9._~-]+$' "made of letters, digits and . _ ~ -, as it goes in a URL"
  for name in REDIS_PORT PROMETHEUS_PORT; do expect $name '^[1-9][0-9]{0,4}$' "a port number"; done
  for service in $SERVICES; do
    expect "${service}_REPLICAS" '^[0-9]+$' "a whole number"
    expect "${service}_CPUS" '^[0-9]+(\.[0-9]+)?$' "a number of cores, such as 0.5"
  done
}

check_images() {
  local tag
  tag=$(setting TIELINE_TAG)
  for image in tieline tieline-redis tieline-prometheus; do
    docker image inspect "$image:${tag:-latest}" > /dev/null 2>&1 ||
      fail "there is no image $image:${tag:-latest}. Run \`make images\`, or \`docker load\` a bundle's"
  done
}

prepare() {
  docker version > /dev/null || fail "no Docker engine answers"
  if docker compose version > /dev/null 2>&1; then
    COMPOSE=(docker compose)
  elif command -v docker-compose > /dev/null; then
    COMPOSE=(docker-compose)
  else
    fail "neither \`docker compose\` nor \`docker-compose\` is installed"
  fi
  write_settings
  # The engine would make a missing folder itself, as root's.
  mkdir -p -m 755 plugins
  PLUGINS_CHECKSUM=$(find plugins -name '*.py' -exec cksum {} + | sort | cksum)
  export PLUGINS_CHECKSUM
}

compose() {
  "${COMPOSE[@]}" "$@"
}

# Fails if the port is taken, and ends the script on any other error.
start_redis_on() {
  local output
  output=$(REDIS_PORT=$1 compose up --detach redis 2>&1) && return
  [[ $output =~ already\ (in\ use|allocated) ]] || fail "Redis did not start: $output"
  # Or Compose would later start this container, which has lost its network.
  compose rm --force --stop redis > /dev/null 2>&1
  return 1
}

start_redis() {
  local port
  port=$(setting REDIS_PORT)
  if [ -n "$port" ]; then
    start_redis_on "$port" || fail "port $port is taken. Choose another as REDIS_PORT in .env"
    return
  fi
  for ((port = USUAL_PORT; port < USUAL_PORT + PORTS_TRIED; port++)); do
    if start_redis_on $port; then
      keep_if_unset REDIS_PORT $port
      return
    fi
    echo "Port $port is taken" >&2
  done
  fail "choose a free port as REDIS_PORT in .env"
}

# One line for each container: its name, state, restarts and health.
states() {
  local project health='{{with .State.Health}}{{.Status}}{{end}}'
  project=com.docker.compose.project=$(setting COMPOSE_PROJECT_NAME)
  docker ps --quiet --filter "label=$project" --filter label=com.docker.compose.oneoff=False |
    xargs docker inspect --format "{{.Name}} {{.State.Status}} {{.RestartCount}} $health"
}

await_health() {
  local give_up_at=$((SECONDS + HEALTHY_WITHIN_S)) waiting name state restarts health
  while waiting=$(states | grep -v ' running [0-9]* healthy$'); do
    while read -r name state restarts health; do
      if [[ $state == restarting || $SECONDS -gt $give_up_at ]]; then
        docker logs --tail 10 "$name" >&2
        fail "${name#/} is not healthy ($state, $restarts restarts). Its last lines are above"
      fi
    done <<< "$waiting"
    sleep 0.5
  done
}

address() {
  local host port
  host=$(setting REDIS_HOST)
  port=$(setting REDIS_PORT)
  [[ -n $host && $host != 0.0.0.0 ]] || host=127.0.0.1
  echo "$host:${port:-$USUAL_PORT}"
}

up() {
  check_settings
  check_images
  start_redis
  compose up --detach
  await_health
  echo "The services are healthy. Redis is on $(address), and its password is in .env" >&2
}

run() {
  check_images
  [ -n "$(compose ps --quiet redis)" ] || fail "the services are not up. Run \`infra/stack.sh up\`"
  compose run --rm --no-deps -T clock with-plugins tieline run "$@" --external=all
}

url() {
  [ -n "$(setting REDIS_PASSWORD)" ] || fail "there is no password yet. Run \`infra/stack.sh up\`"
  echo "redis://:$(setting REDIS_PASSWORD)@$(address)/0"
}

down() {
  compose --profile metrics --profile studies --profile run down --remove-orphans "$@"
}

case ${1:-} in
  up | run | compose | down) prepare; "$@" ;;
  url) url ;;
  *) echo "$USAGE" >&2 && exit 2 ;;
esac
