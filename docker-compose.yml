# Redis and the five market services. `make up` builds the images and writes the settings to .env.
# See docs/containers.md.

x-container: &container
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-service: &service
  <<: *container
  image: tieline:${TIELINE_TAG:-latest}
  environment:
    TIELINE_REDIS_URL: redis://:${REDIS_PASSWORD:?run make up}@redis:6379/0
  volumes: ["./plugins:/plugins:ro"]
  labels:
    # A checksum, so that `make up` replaces the containers when a plug-in has changed.
    tieline.plugins: ${PLUGINS_CHECKSUM:-none}
  depends_on:
    redis:
      condition: service_healthy
  healthcheck:
    # In bash, since starting Python would take a good part of a small CPU quota.
    test:
      - CMD
      - bash
      - -c
      - exec 3<>/dev/tcp/127.0.0.1/9100 && printf 'GET /health HTTP/1.0\r\n\r\n' >&3 && grep ' 200 ' <&3
    interval: 5s
    timeout: 5s
    start_period: 120s
  init: true
  tmpfs: [/tmp]

services:
  redis:
    <<: *container
    image: tieline-redis:${TIELINE_TAG:-latest}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run make up}
    ports: ["${REDIS_HOST:-127.0.0.1}:${REDIS_PORT:-6379}:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      timeout: 3s
      start_period: 120s

  national:
    <<: *service
    command: with-plugins tieline serve national --metrics-host=0.0.0.0 --metrics-port=9100
    scale: ${NATIONAL_REPLICAS:-1}
    cpus: ${NATIONAL_CPUS:-0}
  regional:
    <<: *service
    command: with-plugins tieline serve regional --metrics-host=0.0.0.0 --metrics-port=9100
    scale: ${REGIONAL_REPLICAS:-1}
    cpus: ${REGIONAL_CPUS:-0}
  provincial:
    <<: *service
    command: with-plugins tieline serve provincial --metrics-host=0.0.0.0 --metrics-port=9100
    scale: ${PROVINCIAL_REPLICAS:-1}
    cpus: ${PROVINCIAL_CPUS:-0}
  agent:
    <<: *service
    command: with-plugins tieline serve agent --metrics-host=0.0.0.0 --metrics-port=9100
    scale: ${AGENT_REPLICAS:-1}
    cpus: ${AGENT_CPUS:-0}
  settlement:
    <<: *service
    command: with-plugins tieline serve settlement --metrics-host=0.0.0.0 --metrics-port=9100
    scale: ${SETTLEMENT_REPLICAS:-1}
    cpus: ${SETTLEMENT_CPUS:-0}

  # Workers that take whole runs of a study.
  runs:
    <<: *service
    profiles: [studies]
    command: with-plugins tieline serve runs --metrics-host=0.0.0.0 --metrics-port=9100
    scale: ${RUNS_REPLICAS:-1}
    cpus: ${RUNS_CPUS:-0}

  # One run's clock, participants and auditor. It works in this folder, as the folder's user.
  clock:
    <<: *service
    profiles: [run]
    command: with-plugins tieline run east-china --external=all
    user: ${RUN_AS:-10001}
    volumes: ["./plugins:/plugins:ro", ".:/home/tieline"]
    healthcheck:
      disable: true
    restart: "no"

  prometheus:
    <<: *container
    image: tieline-prometheus:${TIELINE_TAG:-latest}
    profiles: [metrics]
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes: ["prometheus:/prometheus"]
    healthcheck:
      test: [CMD, promtool, query, instant, "http://127.0.0.1:9090", up]
      interval: 5s
      timeout: 5s
      start_period: 120s

volumes:
  redis:
  prometheus:
