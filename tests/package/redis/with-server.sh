#!/usr/bin/env bash
# Usage: with-server.sh PROGRAM. Gives the program the URL of a Redis server of its own.
set -euo pipefail

folder=$(mktemp -d /tmp/onceflight-XXXXXX) # short, as a socket's path must be
redis-server --port 0 --unixsocket "$folder/socket" --dir "$folder" --save '' --logfile log &
server=$!
trap 'kill "$server" && wait "$server"; rm -r "$folder"' EXIT
until redis-cli -s "$folder/socket" ping &>/dev/null; do
  kill -0 "$server"
  sleep 0.05
done
"$1" "unix://$folder/socket"
