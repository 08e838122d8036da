# A PostgreSQL with PostGIS and pgRouting, and pathdiv beside it. See docs/install.md.
name: pathdiv

services:
  db:
    image: pgrouting/pgrouting:17-3.5-3.8
    environment:
      POSTGRES_USER: pathdiv
      POSTGRES_DB: pathdiv
      POSTGRES_PASSWORD: ${PATHDIV_PASSWORD:?choose a password for the database}
    command: [postgres, -c, shared_buffers=256MB, -c, work_mem=64MB, -c, max_wal_size=2GB]
    shm_size: 256m
    ports:
      - "127.0.0.1:${PATHDIV_PORT:-5432}:5432"
    volumes:
      - data:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while the image sets itself up, a temporary server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pathdiv, --dbname=pathdiv]
      interval: 2s
      timeout: 5s
      retries: 60
    restart: unless-stopped

  pathdiv:
    profiles: [command]
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      PATHDIV_DSN: host=db dbname=pathdiv user=pathdiv
      PGPASSWORD: ${PATHDIV_PASSWORD:?choose a password for the database}
    depends_on:
      db:
        condition: service_healthy

volumes:
  data:
