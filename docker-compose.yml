# See "Containers" in docs/operations.md. There is no default password: set WARDWAVE_DB_PASSWORD in .env.
x-wardwave: &wardwave
  build: .
  volumes:
    - ${WARDWAVE_SITE_FILE:-./deploy/site.toml}:/etc/wardwave/site.toml:ro
    - broker:/etc/wardwave/broker
    - spool:/var/lib/wardwave

services:
  broker-config:
    <<: *wardwave
    command: broker-config --site /etc/wardwave/site.toml --out /etc/wardwave/broker --listen 0.0.0.0:1883

  mosquitto:
    image: eclipse-mosquitto:2.0
    command: mosquitto -c /etc/wardwave/broker/mosquitto.conf
    restart: unless-stopped
    depends_on:
      broker-config: { condition: service_completed_successfully }
    volumes:
      - broker:/etc/wardwave/broker:ro
    ports:
      - ${WARDWAVE_BIND:-127.0.0.1}:1883:1883
    healthcheck:
      test: >-
        mosquitto_sub -h localhost -p 1883 -E -t wardwave/v1/${WARDWAVE_SITE_ID:-example}/status
        -u ${WARDWAVE_SITE_ID:-example}.central
        -P "$$(cat /etc/wardwave/broker/accounts/${WARDWAVE_SITE_ID:-example}.central)"
      interval: 5s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: wardwave
      POSTGRES_PASSWORD: ${WARDWAVE_DB_PASSWORD:?set WARDWAVE_DB_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready -h localhost -p 5432 -U wardwave
      interval: 5s

  central:
    <<: *wardwave
    command: serve --site /etc/wardwave/site.toml --metrics 0.0.0.0:9464 --log-format json
    restart: unless-stopped
    depends_on:
      mosquitto: { condition: service_healthy }
      postgres: { condition: service_healthy }
    environment:
      WARDWAVE_DB: postgresql://wardwave@postgres:5432/wardwave
      PGPASSWORD: ${WARDWAVE_DB_PASSWORD:?set WARDWAVE_DB_PASSWORD in .env}
      WARDWAVE_BROKER: "mqtt://${WARDWAVE_SITE_ID:-example}.central@mosquitto:1883\
        ?password_file=/etc/wardwave/broker/accounts/${WARDWAVE_SITE_ID:-example}.central"
    healthcheck:
      test: python -c "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://localhost:9464/health', timeout=3)"
      interval: 5s

  # Publishes made-up alarms to the example site, so it runs only with `--profile simulator`.
  simulator:
    <<: *wardwave
    profiles: [simulator]
    command: simulate --site /etc/wardwave/site.toml --spool /var/lib/wardwave/simulator.spool
    depends_on:
      central: { condition: service_healthy }
    environment:
      WARDWAVE_BROKER: mqtt://example.gw-5n@mosquitto:1883?password_file=/etc/wardwave/broker/accounts/example.gw-5n

volumes:
  broker:
  postgres:
  spool:
