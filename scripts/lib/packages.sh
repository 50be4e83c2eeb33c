# shellcheck shell=bash
# System packages: installed on Debian and Ubuntu, and named everywhere else.

# require COMMAND:PACKAGE...
require() {
  local pair commands=() packages=()
  for pair in "$@"; do
    if ! has "${pair%%:*}"; then
      commands+=("${pair%%:*}")
      packages+=("${pair#*:}")
    fi
  done
  ((${#packages[@]})) || return 0
  has apt-get || die "install these commands and try again: ${commands[*]} (in Debian: ${packages[*]})"
  apt_install "${packages[@]}"
}

# require_plugins PACKAGE...
# For packages that bring no command. Other systems than Debian's put them with their programs.
require_plugins() {
  has apt-get || return 0
  are_installed "$@" || apt_install "$@"
}

# The server's programs. Debian would also make a cluster, and start it at once and at each boot.
# The setting that prevents this is there only during the installation.
require_postgres() (
  local setting=/etc/postgresql-common/createcluster.d/mcptt-dispatch-tests.conf
  has initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null && return
  has apt-get || die "install PostgreSQL's server, put initdb on the PATH and try again"
  trap 'as_root rm -f "$setting"' EXIT
  as_root install -D --mode 644 /dev/stdin "$setting" <<<'create_main_cluster = false' ||
    die "as root, run this and try again: apt-get install postgresql"
  apt_install postgresql
)

# are_installed PACKAGE...
are_installed() {
  local states
  states=$(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>/dev/null) &&
    ! grep --quiet --invert-match --line-regexp installed <<<"$states"
}

# apt_offers PACKAGE...
apt_offers() {
  has apt-get || return 1
  apt_update
  local package
  for package in "$@"; do
    [[ $(LC_ALL=C apt-cache policy "$package") =~ Candidate:\ [0-9] ]] || return 1
  done
}

# apt_install PACKAGE...
apt_install() {
  say "Installing $*"
  apt_update
  without_services apt_get install --yes --no-install-recommends --no-remove "$@" ||
    die "as root, run this and try again: apt-get install $*"
}

# without_services COMMAND...
# Debian's kamailio and rtpengine would each start a server on every interface, at once and at each
# boot. policy-rc.d prevents the first, and is there only while the command runs.
without_services() (
  local policy=/usr/sbin/policy-rc.d server servers=()
  for server in kamailio rtpengine-daemon; do
    if [[ " $* " == *" $server"* ]] && ! are_installed "$server"; then servers+=("$server"); fi
  done
  if ((${#servers[@]})); then
    if [[ ! -e $policy ]]; then
      trap 'as_root rm -f "$policy"' EXIT
      printf '#!/bin/sh\nexit 101\n' | as_root install --mode 755 /dev/stdin "$policy" || return
    fi
    "$@" || return
    if has systemctl; then as_root systemctl --quiet disable "${servers[@]}" || true; fi
  else
    "$@"
  fi
)

apt_update() {
  [[ ${apt_is_updated:-} ]] && return
  apt_is_updated=yes
  # One broken source fails the update, though the others may have all that we need.
  apt_get update || say "Going on with the package lists as they are"
}

apt_get() {
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@" </dev/null >&2
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  else
    has sudo && sudo "$@"
  fi
}
