#!/bin/sh
# Installs the Debian packages that the tests start their servers from, and the benchmark's shells, if the programs are absent.
# With --cluster, also what the Galera cluster and the pooler's tests need.
set -eu

case "$*" in
  "") cluster=false ;;
  --cluster) cluster=true ;;
  *) echo "Usage: $0 [--cluster]" >&2; exit 2 ;;
esac

PATH="$PATH:/usr/sbin:/usr/local/sbin:/usr/libexec"
missing=""

has() { command -v "$1" >/dev/null 2>&1; }
need() { missing="$missing $1"; }

# Debian keeps PostgreSQL's server programs off PATH.
has_postgres() {
  on_path=$(dirname "$(readlink -f "$(command -v postgres)" 2>/dev/null)")
  for folder in "$on_path" "$(pg_config --bindir 2>/dev/null)" /usr/lib/postgresql/*/bin; do
    [ -x "$folder/postgres" ] && [ -x "$folder/initdb" ] && [ -x "$folder/pg_basebackup" ] && return 0
  done
  return 1
}

has_postgres || need postgresql
{ has mariadbd && has mariadb-install-db; } || need mariadb-server
has openssl || need openssl
# The benchmark compares the import with these two.
has sqlite3 || need sqlite3
has psql || need postgresql-client
if $cluster; then
  [ -e /usr/lib/galera/libgalera_smm.so ] || [ -e /usr/lib64/galera-4/libgalera_smm.so ] || need galera-4
  # A joining node copies the data with rsync, and looks for rsync's port with ss.
  has rsync || need rsync
  has ss || need iproute2
  has pgbouncer || need pgbouncer
fi

if [ -z "$missing" ]; then
  echo "The database servers are already installed."
  exit 0
fi
if ! has apt-get; then
  echo "There is no apt-get here. Install your system's equivalent of:$missing" >&2
  exit 1
fi

as_root=""
[ "$(id -u)" -eq 0 ] || as_root=sudo
echo "Installing:$missing"
$as_root apt-get update
# shellcheck disable=SC2086 # One argument for each package.
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $missing
