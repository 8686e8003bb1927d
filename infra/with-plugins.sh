#!/bin/sh
# Runs a command with `--plugin FILE` for each file in /plugins. One whose name begins with `_` is
# only there for the others to import.
for file in /plugins/[!_]*.py; do
  [ -e "$file" ] && set -- "$@" --plugin "$file"
done
exec "$@"
