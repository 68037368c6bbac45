# One API node and two workers, on PostgreSQL and a shared volume. See docs/deploy.md.
name: pursuit

x-node: &node
  build: ..
  environment:
    PURSUIT_DATABASE: postgres://pursuit@postgres/pursuit
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    PURSUIT_ARRAYS: /arrays
  volumes:
    - arrays:/arrays
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  stop_grace_period: 15s

services:
  api:
    <<: *node
    command: [serve, --workers, "0", --allow-anonymous]
    # It has no keys, so only this machine may reach it.
    ports:
      - 127.0.0.1:8080:8080

  worker:
    <<: *node
    command: [worker]
    deploy:
      replicas: 2

  postgres:
    image: docker.io/library/postgres:15
    environment:
      POSTGRES_USER: pursuit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pursuit]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  arrays:
  database:
