# Addcom on PostgreSQL and Redis, for a TLS proxy on the same host. See docs/deploying.md.
name: addcom

x-addcom: &addcom
  build: .
  logging: {driver: local} # Rotates by itself.
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    ADDCOM_URL: ${ADDCOM_URL:?Set ADDCOM_URL in .env to the address that users will type}
    # The host, as a container sees it. Its proxy must set X-Request-Start itself, as the documented one does.
    ADDCOM_STAMPING_PROXIES: ${ADDCOM_STAMPING_PROXIES-172.29.240.1}
    DATABASE_URL: postgres://addcom:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/addcom
    REDIS_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}@redis/0
  volumes:
    - home:/var/lib/addcom
    - backups:/backups
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

x-checked: &checked
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 60s

services:
  web:
    <<: *addcom
    command: [addcom, web, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *checked
      test: [CMD, addcom, healthy, web, --port, "8000"]

  worker:
    <<: *addcom
    command: [addcom, worker]
    stop_grace_period: 2m
    healthcheck:
      <<: *checked
      test: [CMD, addcom, healthy, worker]

  beat:
    <<: *addcom
    command: [addcom, beat]
    healthcheck:
      <<: *checked
      test: [CMD, addcom, healthy, beat]

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: addcom
      POSTGRES_DB: addcom
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *checked
      interval: 5s
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, addcom]

  # It keeps nothing on disk: every job has its row in the database.
  redis:
    image: redis:7-bookworm
    restart: unless-stopped
    user: redis
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}
    healthcheck:
      <<: *checked
      interval: 5s
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]

networks:
  default:
    ipam:
      config: [{subnet: 172.29.240.0/24, gateway: 172.29.240.1}]

volumes:
  home:
  backups:
  database:
