#!/bin/sh
# Starts Redis with its data and its users in the current folder.
set -eu
: "${REDISCLI_AUTH:?give the password in REDISCLI_AUTH}"
umask 077

# With an ACL file, Redis ignores `requirepass`. So the default user's line is written anew at each
# start, and the other users stay. `printf` is part of the shell: no command line shows the password.
digest=$(printf %s "$REDISCLI_AUTH" | sha256sum | cut -d ' ' -f 1)
touch users.acl
{
  echo "user default on #$digest ~* &* +@all"
  sed '/^user default /d' users.acl
} > users.acl.new
sync users.acl.new
mv users.acl.new users.acl

exec redis-server --aclfile "$PWD/users.acl" --appendonly yes --save "" "$@"
