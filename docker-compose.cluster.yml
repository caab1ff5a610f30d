# Three brokers in place of one:
#   docker compose -f docker-compose.yml -f docker-compose.cluster.yml up
x-node: &node
  build:
    context: .
    target: ${IQLOOP_TARGET:-source}
  environment:
    IQLOOP_TOKEN: ${IQLOOP_TOKEN:-compose-private-network}
  read_only: true
  command: [broker, --listen, "0.0.0.0:4222", --cluster, "0.0.0.0:6222", --routes, "broker:6222,broker2:6222,broker3:6222"]

services:
  broker: *node
  broker2: *node
  broker3: *node
  tx:
    command: [tx, "${IQLOOP_CONFIG:-feedback}", --nats, &nodes "nats://broker:4222,nats://broker2:4222,nats://broker3:4222", --quiet]
  channel:
    command: [channel, "${IQLOOP_CONFIG:-feedback}", --nats, *nodes, --quiet]
  rx:
    command: [rx, "${IQLOOP_CONFIG:-feedback}", --nats, *nodes]
