# pathdiv and osm2pgsql, with no database server. Build it from the top of the checkout.
FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install --yes --no-install-recommends osm2pgsql postgresql-client \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY sql sql
COPY loaders loaders
COPY pathdiv_db pathdiv_db
RUN pip install --no-cache-dir --constraint constraints.txt ".[fast]"

# Any user id can write there, so the container may run as the owner of the mounted folder.
ENV HOME=/tmp
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["pathdiv"]
CMD ["--help"]
