"""docker-compose.yml without Docker: its form, and its commands run as processes on loopback."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import psycopg
import yaml

from support.processes import free_port, wait_until
from support.registries import Registry, administer
from support.small_network import load_triangle
from support.web import features

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]
PASSWORDS = {f"REGISTRY_{who}_PASSWORD": f"{who} p@ss/'w$rd;" for who in ("OWNER", "WORKER", "SERVER")}


def test_the_file_fits_the_compose_specification():
    subprocess.run(
        [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "compose-spec", FILE], check=True
    )


def test_no_password_has_a_default_and_no_port_is_open_to_the_network():
    environments = [pair for service in SERVICES.values() for pair in service["environment"].items()]
    secrets = [value for name, value in environments if "PASSWORD" in name]
    assert secrets and all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", value) for value in secrets)
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)


def test_the_image_gets_the_whole_package_and_the_databases_client():
    dockerfile = (ROOT / "Dockerfile").read_text()
    copied = {
        name for line in re.findall(r"^COPY (.*) \S+$", dockerfile, re.MULTILINE) for name in line.split()
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {
        "pyproject.toml",
        "constraints.txt",
        project["project"]["readme"],
        *project["tool"]["setuptools"]["package-dir"].values(),
    }
    assert copied == needed == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert "--constraint /source/constraints.txt" in dockerfile
    major = re.search(rf"FROM postgres:(\d+)-\w+ AS {SERVICES['database']['build']['target']}", dockerfile)[1]
    assert f"postgresql-{major}-postgis-3" in dockerfile
    assert int(re.search(r"postgresql-client-(\d+)", dockerfile)[1]) >= int(major)


def test_the_services_work_together_and_show_no_password(loopback_server, tmp_path):
    port, log = free_port(), tmp_path / "services.log"
    administer(loopback_server, "CREATE DATABASE registry")
    owner = Registry(loopback_server, "registry", tmp_path)
    with psycopg.connect(owner.url) as connection:
        hashed = connection.pgconn.encrypt_password(
            PASSWORDS["REGISTRY_OWNER_PASSWORD"].encode(), b"registry"
        )
        connection.execute(f"ALTER ROLE registry PASSWORD '{hashed.decode()}'")

    def here(text):
        text = re.sub(r"\$\{(\w+):\?.*\}", lambda found: PASSWORDS[found[1]], text)
        text = text.replace("database:5432", f"127.0.0.1:{loopback_server.port}")
        return text.replace("0.0.0.0", "127.0.0.1").replace("8000", str(port))

    def start(name, command=None):
        environment = {key: here(value) for key, value in SERVICES[name]["environment"].items()}
        environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"
        words = [here(word) for word in command or SERVICES[name]["command"]]
        words[0] = shutil.which(words[0], path=environment["PATH"])
        process = stack.enter_context(subprocess.Popen(words, env=environment, stdout=output, stderr=output))
        stack.callback(process.kill)
        return process

    with log.open("w") as output, ExitStack() as stack:
        assert start("migrate").wait() == 0, log.read_text()
        start("worker"), start("server")
        load_triangle(owner)("adjust", "--network", "net", "--queue")
        wait_until(lambda: not owner.rows("TABLE analysis.queue"), "the worker has run it")
        assert owner.value("SELECT author FROM analysis.run WHERE status = 'succeeded'") == "worker"
        owner("publish", 1, "--system", "SYS", "--release", "one")
        wait_until(lambda: "Serving" in log.read_text(), "the server listens")
        assert start("server", SERVICES["server"]["healthcheck"]["test"][1:]).wait() == 0
        assert len(features(f"http://127.0.0.1:{port}", "height")) == 3
    server_log = (loopback_server.folder / "server.log").read_text()
    assert "SCRAM-SHA-256" in server_log
    assert "p@ss" not in log.read_text() + server_log
