"""Have Compose read docker-compose.yml under each kind of setting. Needs `docker-compose`, but no engine."""

import json
import os
import subprocess
from typing import Any

from environment import ROOT

from app.settings import ServerSettings

TEAM = {"land", "postgres", "scheduler", "worker"}


def services(**variables: str) -> dict[str, Any]:
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("LAND_", "COMPOSE_"))
    }
    command = ["docker-compose", "--env-file", os.devnull, "config", "--format", "json"]
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=inherited | variables))["services"]


if __name__ == "__main__":
    passed = {f"LAND_{name.upper()}": "7" for name in ServerSettings.model_fields if name.startswith("max_")}
    passed |= {"HF_HUB_OFFLINE": "1", "LAND_PORT": "9000"}
    (land,) = services(**passed).values()
    assert passed.items() <= land["environment"].items(), "a setting is not passed on"
    assert not land["environment"]["LAND_DATABASE_URL"], "one person needs no PostgreSQL"
    assert [(port["published"], port["target"]) for port in land["ports"]] == [("9000", 9000)]
    for profile in ({}, {"COMPOSE_PROFILES": "team"}):
        team = services(LAND_POSTGRES_PASSWORD="secret", **profile)
        assert team.keys() == TEAM and "@postgres/" in team["land"]["environment"]["LAND_DATABASE_URL"]
    print("Compose reads the file as it is meant.")
