# Three nodes on one Redis, behind nginx on http://127.0.0.1:8787. docs/cluster.md has the steps.
# This file has not been run.
name: worldgate

x-node: &node
  build: ..
  restart: unless-stopped
  # Also the place for the worlds' secrets.
  env_file: .env
  environment:
    REDIS_URL: "redis://:${REDIS_PASSWORD:?set it in config/.env}@redis:6379"
    WORLDGATE_ADMIN_KEY: "${WORLDGATE_ADMIN_KEY:?set it in config/.env}"
    WORLDGATE_SECRET: "${WORLDGATE_SECRET:?set it in config/.env}"
  volumes:
    - ./cluster:/config:ro
  depends_on: [redis]
  # Time to hand its duties over.
  stop_grace_period: 30s

services:
  redis:
    image: redis:7
    restart: unless-stopped
    command:
      - redis-server
      - --requirepass
      - "${REDIS_PASSWORD:?set it in config/.env}"
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - 1gb
      - --maxmemory-policy
      - noeviction
    volumes:
      - redis:/data

  node1:
    <<: *node
    networks: { default: { ipv4_address: 10.87.87.11 } }
  node2:
    <<: *node
    networks: { default: { ipv4_address: 10.87.87.12 } }
  node3:
    <<: *node
    networks: { default: { ipv4_address: 10.87.87.13 } }

  balancer:
    image: nginx:1.28
    restart: unless-stopped
    ports:
      - "127.0.0.1:8787:8787"
    volumes:
      - ./cluster/nginx.conf:/etc/nginx/nginx.conf:ro
    depends_on: [node1, node2, node3]

# The nodes keep their addresses when they are made anew. If you change these, change cluster/nginx.conf too.
networks:
  default:
    ipam:
      config: [{ subnet: 10.87.87.0/24, ip_range: 10.87.87.128/25 }]

volumes:
  redis:
