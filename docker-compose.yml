services:
  land:
    build: .
    ports:
      # Loopback only: LAND has no login, so whoever reaches the port can read and delete the data.
      - "127.0.0.1:${LAND_PORT:-8000}:8000"
    environment:
      LAND_ALLOWED_HOSTS: ${LAND_ALLOWED_HOSTS:-}
    volumes:
      - land-data:/data
    init: true
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  land-data:
