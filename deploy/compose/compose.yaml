# botgate with PostgreSQL and Prometheus. Copy env.example to .env, fill it in, then:
#   docker compose up --build
name: botgate

services:
  botgate:
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    restart: unless-stopped
    env_file: .env
    volumes: ["./botgate.yaml:/etc/botgate/botgate.yaml:ro"]
    ports: ["127.0.0.1:9480:9480"]
    depends_on:
      postgres: {condition: service_healthy}
    # Longer than drain_timeout and the 10 s that may follow it.
    stop_grace_period: 35s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  postgres:
    image: docker.io/library/postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: botgate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that sets up a new database answers on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, botgate]
      interval: 2s
      retries: 30

  prometheus:
    image: docker.io/prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

volumes:
  postgres:
  prometheus:
