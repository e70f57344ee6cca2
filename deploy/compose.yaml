# A devnet that keeps its data. Its keys and token are public, so its ports are open only to this machine.
# For developer mode, add --dev to the command and remove the volume's old data.
name: allot
services:
  devnet:
    build:
      context: ..
      dockerfile: deploy/Containerfile
    image: allot
    command: [devnet, --dir, net, --host, 0.0.0.0]
    environment:
      ALLOT_DEVNET: /data/net
    ports:
      - 127.0.0.1:4001-4004:4001-4004
      - 127.0.0.1:8980:8980
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    healthcheck:
      test: [CMD, /allot, status]
      interval: 10s
volumes:
  data:
