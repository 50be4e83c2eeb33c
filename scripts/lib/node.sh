# shellcheck shell=bash
# Node.js, the packages of e2e/, and a browser for them to drive.

# Sets up all but the system's own node and npm, which `require` installs.
require_node_packages() {
  local minimum
  minimum=$(node --print 'require("./e2e/package.json").engines.node.replace(">=", "")')
  is_at_least "$minimum" "$(node --print process.versions.node)" || use_private_node

  local installed_lock=e2e/node_modules/.installed-lock.json
  if ! cmp --silent e2e/package-lock.json "$installed_lock"; then
    say "Installing the Node.js packages of e2e/"
    (cd e2e && npm ci --ignore-scripts --no-audit --no-fund)
    cp e2e/package-lock.json "$installed_lock"
  fi
}

# Debian 12 and Ubuntu 24.04 have Node.js 18. npm has a newer one as a package.
use_private_node() {
  local folder=$PWD/target/node package
  [[ $OSTYPE == linux* ]] || die "install Node.js 22 or later and try again"
  package=node-linux-$(node --print process.arch)
  if [[ ! -x $folder/node_modules/$package/bin/node ]]; then
    say "Installing Node.js 22 into $folder"
    npm install --prefix "$folder" --ignore-scripts --no-audit --no-fund "$package@22"
  fi
  PATH=$folder/node_modules/$package/bin:$PATH
}

require_browser() {
  if [[ ${CHROMIUM:-} ]] || has chromium-headless-shell; then
    return
  elif apt_offers chromium-headless-shell; then
    apt_install chromium-headless-shell fonts-dejavu-core fonts-liberation
  elif has chromium; then
    return
  elif apt_offers chromium; then
    apt_install chromium fonts-dejavu-core fonts-liberation
  elif has apt-get; then
    # Ubuntu has Chromium only as a snap.
    say "Installing Playwright's Chromium"
    DEBIAN_FRONTEND=noninteractive e2e/node_modules/.bin/playwright install --with-deps --only-shell chromium
  else
    die "install Chromium or Chrome, set CHROMIUM to its path and try again"
  fi
}

# Firefox plays nothing without a sound server. A desktop has one, which PulseAudio would displace.
# Where Firefox is not to be had as a package, as on Ubuntu, its test says that it is skipped.
require_firefox() {
  if [[ ! ${FIREFOX:-} ]] && ! has firefox-esr; then
    apt_offers firefox-esr || return 0
    apt_install firefox-esr
  fi
  has pipewire || require pulseaudio:pulseaudio
}
