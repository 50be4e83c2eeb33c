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
  apt_get install --yes --no-install-recommends --no-remove "$@" ||
    die "as root, run this and try again: apt-get install $*"
}

apt_update() {
  [[ ${apt_is_updated:-} ]] && return
  apt_is_updated=yes
  # One broken source fails the update, though the others may have all that we need.
  apt_get update || say "Going on with the package lists as they are"
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  if ((EUID == 0)); then
    "${command[@]}" </dev/null >&2
  else
    has sudo && sudo "${command[@]}" </dev/null >&2
  fi
}
