# Redis and the five market services. See docs/deployment.md.
name: tieline

x-service: &service
  image: tieline
  # `national` builds it for all: builds that write one tag at once fail.
  pull_policy: never
  environment:
    TIELINE_REDIS_URL: redis://:${REDIS_PASSWORD:?put REDIS_PASSWORD in .env}@redis:6379/0
  depends_on:
    redis:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as r; r.build_opener(r.ProxyHandler({})).open("http://127.0.0.1:9100/health", timeout=3)
    interval: 10s
    timeout: 5s
    start_period: 30s
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped

services:
  redis:
    image: redis:7.4
    user: redis
    # The password goes in on standard input, so that no command line shows it.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        port 6379
        appendonly yes
        save ""
        requirepass "$$REDISCLI_AUTH"
        END
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put REDIS_PASSWORD in .env}
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
    restart: unless-stopped

  national:
    <<: *service
    build:
      context: .
      dockerfile: infra/Dockerfile
    command: [tieline, serve, national, --metrics-host=0.0.0.0, --metrics-port=9100]
  regional:
    <<: *service
    command: [tieline, serve, regional, --metrics-host=0.0.0.0, --metrics-port=9100]
  provincial:
    <<: *service
    command: [tieline, serve, provincial, --metrics-host=0.0.0.0, --metrics-port=9100]
  agent:
    <<: *service
    command: [tieline, serve, agent, --metrics-host=0.0.0.0, --metrics-port=9100]
  settlement:
    <<: *service
    command: [tieline, serve, settlement, --metrics-host=0.0.0.0, --metrics-port=9100]

  # One run's clock, participants and auditor: docker compose run --rm clock
  clock:
    <<: *service
    profiles: [run]
    command: [tieline, run, east-china, --external=all]
    volumes: ["results:/home/tieline/results"]
    healthcheck:
      disable: true
    restart: "no"

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [metrics]
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./infra/prometheus.yml:/etc/prometheus/prometheus.yml:ro"]
    restart: unless-stopped

volumes:
  redis:
  results:
