# A leader and any number of hosts. After "make image":
#
#   export SHOAL_TOKEN=$(openssl rand -hex 16) FORMULA=$PWD/examples/prime.cnf
#   docker compose -f configs/docker/compose.yaml up --scale host=3
#
# Older Docker has "docker-compose" for that. The same command again resumes. Before another
# formula, discard the checkpoint with "down --volumes", which needs both variables too.
services:
  leader:
    image: shoal
    # A new volume belongs to root.
    user: "0:0"
    command: ["--listen", ":4222", "--threads", "${THREADS:-1}", "--checkpoint", "/checkpoint", "/formula"]
    environment: &token
      SHOAL_TOKEN: ${SHOAL_TOKEN:?set it to a secret of your own}
    volumes:
      - ${FORMULA:?set it to the formula's absolute path}:/formula:ro
      - checkpoint:/checkpoint
    # The last checkpoint of a large formula takes a while.
    stop_grace_period: 2m
  host:
    image: shoal
    command: ["join", "--quiet", "--threads", "${THREADS:-1}", "--leader-timeout", "1m", "nats://leader:4222"]
    environment: *token

networks:
  default:
    internal: true

volumes:
  checkpoint:
