# Three replicas on one Redis, behind nginx:
#   API_TOKENS=… docker compose -f docker/compose.replicas.yml up
x-replica: &replica
  build: ..
  environment:
    REDIS_URL: redis://redis:6379
    API_TOKENS: ${API_TOKENS:?set API_TOKENS}
    READ_TOKENS: ${READ_TOKENS:-}
    TRUST_PROXY: uniquelocal
  networks:
    default:
      aliases: [steinerd]
  depends_on:
    redis:
      condition: service_healthy
  restart: unless-stopped

services:
  steinerd-1: *replica
  steinerd-2: *replica
  steinerd-3: *replica

  nginx:
    image: nginx:stable-alpine
    volumes:
      - ./nginx.conf:/etc/nginx/nginx.conf:ro
    ports:
      - 8080:8080
    depends_on: [steinerd-1, steinerd-2, steinerd-3]
    restart: unless-stopped

  redis:
    image: redis:7-alpine
    command: [redis-server, /etc/redis.conf]
    volumes:
      - ./redis.conf:/etc/redis.conf:ro
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep PONG]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  redis:
