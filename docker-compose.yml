# `docker compose up` runs the example "feedback" as four containers, and ends
# when the run does. docs/running.md explains the variables.
x-iqloop: &iqloop
  build:
    context: .
    target: ${IQLOOP_TARGET:-source}
  environment:
    # The network is private and no port is published. Set your own token before you change that.
    IQLOOP_TOKEN: ${IQLOOP_TOKEN:-compose-private-network}
  read_only: true
  volumes:
    - ./configs:/configs:ro

services:
  broker:
    <<: *iqloop
    command: [broker, --listen, "0.0.0.0:4222", --exit-when-idle, 5s]
  tx:
    <<: *iqloop
    command: [tx, "${IQLOOP_CONFIG:-feedback}", --nats, "nats://broker:4222", --quiet]
  channel:
    <<: *iqloop
    command: [channel, "${IQLOOP_CONFIG:-feedback}", --nats, "nats://broker:4222", --quiet]
  rx:
    <<: *iqloop
    command: [rx, "${IQLOOP_CONFIG:-feedback}", --nats, "nats://broker:4222"]

networks:
  default:
    internal: true
