# `docker compose up` runs LAND alone. docs/running/installing.md gives the .env file for a team's services.

x-land: &land
  build:
    context: .
    args:
      EXTRAS: ${LAND_EXTRAS:-postgres,dask}
  user: ${LAND_USER:-1000}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# Without a value, each is passed on only if it is set. HF_HOME is not: the image keeps models in the volume.
x-hub: &hub
  HF_TOKEN:
  HF_ENDPOINT:
  HF_HUB_OFFLINE:
  HF_HUB_DISABLE_XET:
  HF_HUB_DOWNLOAD_TIMEOUT:
  HF_HUB_ETAG_TIMEOUT:

x-limits: &limits
  LAND_MAX_REQUEST_BYTES:
  LAND_MAX_FILES:
  LAND_MAX_UPLOAD_BYTES:
  LAND_MAX_UNPACKED_BYTES:
  LAND_MAX_MEMORY_BYTES:
  LAND_MAX_ROWS:
  LAND_MAX_COLUMNS:
  LAND_MAX_LINE_CHARACTERS:
  LAND_MAX_PICTURES:
  LAND_MAX_PICTURE_PIXELS:
  LAND_MAX_PICTURE_BYTES:
  LAND_MAX_DOCUMENT_SECONDS:
  LAND_MAX_JSON_DEPTH:
  LAND_MAX_LOADED_BYTES:
  LAND_MAX_VARIABLES:

# The password points LAND at these services, so it starts them too, whatever the profile.
x-team: &team
  file: docker-compose.switch.yml
  service: team${LAND_POSTGRES_PASSWORD:+-on}

services:
  land:
    <<: *land
    ports:
      # Loopback only: without login, whoever reaches the port can read and delete the data.
      # The same port inside, so that the links that LAND prints are right.
      - "127.0.0.1:${LAND_PORT:-8000}:${LAND_PORT:-8000}"
    environment:
      <<: [*hub, *limits]
      LAND_PORT: ${LAND_PORT:-8000}
      LAND_REQUIRE_LOGIN: ${LAND_REQUIRE_LOGIN:-false}
      LAND_ALLOWED_HOSTS: ${LAND_ALLOWED_HOSTS:-}
      LAND_ROOT_PATH: ${LAND_ROOT_PATH:-}
      LAND_LOG_LEVEL: ${LAND_LOG_LEVEL:-}
      LAND_LLM_URL:
      LAND_LLM_MODEL:
      LAND_LLM_KEY:
      LAND_LLM_PARALLEL:
      LAND_LLM_TIMEOUT_SECONDS:
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
      # Empty, and so unused, unless the password is set.
      LAND_DATABASE_URL: ${LAND_POSTGRES_PASSWORD:+postgresql://land@postgres/land}
      LAND_SCHEDULER_ADDRESS: ${LAND_POSTGRES_PASSWORD:+tcp://scheduler:8786}
      PGPASSWORD: ${LAND_POSTGRES_PASSWORD:-}
    volumes:
      - land-data:/data
    depends_on:
      postgres:
        condition: service_healthy
        required: false

  postgres:
    extends: *team
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: land
      # There is no default: PostgreSQL refuses to start without one.
      POSTGRES_PASSWORD: ${LAND_POSTGRES_PASSWORD:-}
    volumes:
      - land-database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=land]
      interval: 5s
      retries: 12

  # Dask runs any code that it is sent, so its ports are never published.
  scheduler:
    <<: *land
    extends: *team
    command: [dask, scheduler, --port=8786, --no-dashboard, "--dashboard-address=127.0.0.1:0"]
    healthcheck:
      disable: true

  worker:
    <<: *land
    extends: *team
    command:
      - dask
      - worker
      - tcp://scheduler:8786
      - --nthreads=2
      - --local-directory=/tmp
      - --no-dashboard
      - --dashboard-address=127.0.0.1:0
    environment: *hub
    volumes:
      - land-data:/data
    deploy:
      replicas: ${LAND_WORKERS:-2}
    depends_on: [scheduler]
    healthcheck:
      disable: true

volumes:
  land-data:
  land-database:
