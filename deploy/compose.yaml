# One node, PostgreSQL and Redis, behind a proxy on the host. docs/running/deployment.md has the steps.
name: paifang

services:
  paifang:
    build: ..
    restart: unless-stopped
    # Any setting can go there.
    env_file: [.env]
    environment:
      PAIFANG_ISSUER: ${PAIFANG_ISSUER:?Set it in deploy/.env to the public URL}
      PAIFANG_DATABASE_URL: ${PAIFANG_DATABASE_URL:-postgresql://paifang@postgres/paifang}
      # Outside the URL, it may hold any character.
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set it in deploy/.env}
      PAIFANG_REDIS_URL: ${PAIFANG_REDIS_URL:-redis://redis:6379/0}
      # A proxy on the host arrives from the gateway of the `front` network.
      PAIFANG_TRUSTED_PROXIES: ${PAIFANG_TRUSTED_PROXIES:-172.30.80.1}
    ports:
      - 127.0.0.1:8000:8000
    networks: [front, stores]
    volumes:
      - instance:/var/lib/paifang
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 20s
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: paifang
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in deploy/.env}
    networks: [stores]
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, paifang]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing in it has to outlive it. Eviction would let a flood push out the rate limits.
    command: [redis-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, noeviction]
    networks: [stores]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

networks:
  front:
    ipam:
      config:
        - {subnet: 172.30.80.0/24, gateway: 172.30.80.1}
  stores:
    internal: true

volumes:
  instance:
  postgres:
