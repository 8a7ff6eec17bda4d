# The images of docker-compose.yml. Both bases are official, and are made for amd64 and arm64.

FROM postgres:15-trixie AS database
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-15-postgis-3 \
    && rm -rf /var/lib/apt/lists/*

# The migration step, the worker and the server.
FROM python:3.11-slim-trixie

# pg_dump for backups, which may be newer than the database. Rasterio's wheel needs expat.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /source/
COPY registry /source/registry
COPY jobs /source/jobs
COPY schema /source/schema
COPY migrations /source/migrations
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[serve]" && rm -rf /source

RUN useradd --create-home registry
USER registry
WORKDIR /home/registry
CMD ["registry", "--help"]
