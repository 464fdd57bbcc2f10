# docker-compose.yml extends one of these, since Compose has no other way to make a profile conditional.
services:
  team:
    profiles: [team]
  team-on:
    restart: unless-stopped
