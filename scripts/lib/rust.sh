# shellcheck shell=bash
# A Rust toolchain that builds both the gateway and its wasm console. It comes from rustup or,
# where rustup's servers are out of reach, from Debian. backend/gateway/build.rs takes either.

minimum_rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
debian_rust=(rustc-web cargo-web rust-web-src rust-web-llvm lld-22)
wasm=wasm32-unknown-unknown

require_rust() {
  require_native_rust
  can_build_wasm || add_wasm_target || install_debian_rust ||
    die "with Rust from https://rustup.rs, run this and try again: rustup target add $wasm"
}

require_native_rust() {
  # rustup's folder is on the PATH only in shells that started after its installation.
  has_recent_rust || PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
  has_recent_rust || use_rustup_stable || use_debian_rust ||
    die "install Rust $minimum_rust or later from https://rustup.rs and try again"
}

require_rust_linters() {
  cargo fmt --version &>/dev/null && cargo clippy --version &>/dev/null && return
  if uses_rustup; then
    say "Installing rustfmt and clippy"
    rustup component add rustfmt clippy
  elif apt_offers rustfmt-web rust-web-clippy; then
    apt_install rustfmt-web rust-web-clippy
  else
    die "install rustfmt and clippy and try again"
  fi
}

has_recent_rust() {
  local version
  has cargo && version=$(rustc --version 2>/dev/null) &&
    is_at_least "$minimum_rust" "$(cut -d ' ' -f 2 <<<"$version")"
}

uses_rustup() {
  has rustup && [[ $(rustup which rustc 2>/dev/null) == "$(rustc --print sysroot)"/* ]]
}

# Leaves the user's default toolchain and shell profile as they are.
use_rustup_stable() {
  if ! has rustup; then
    require curl:curl
    [[ -e /etc/ssl/certs/ca-certificates.crt ]] || ! has apt-get || apt_install ca-certificates
    say "Installing Rust with rustup"
    curl --proto '=https' --fail --silent --show-error --connect-timeout 20 https://sh.rustup.rs |
      sh -s -- -y --no-modify-path --profile minimal >&2 || return
  elif ! RUSTUP_TOOLCHAIN=stable has_recent_rust; then
    say "Installing the stable Rust toolchain"
    rustup toolchain install stable --profile minimal --no-self-update >&2 || return
  fi
  export RUSTUP_TOOLCHAIN=stable
  has_recent_rust
}

use_debian_rust() {
  install_debian_rust && PATH=/usr/bin:$PATH && has_recent_rust
}

can_build_wasm() {
  [[ -d $(rustc --print sysroot)/lib/rustlib/$wasm ]] || has_debian_rust
}

# Behind a firewall that drops packets, rustup waits and retries for many minutes.
add_wasm_target() {
  local limit=()
  if has timeout; then limit=(timeout --foreground 90); fi
  uses_rustup && say "Installing Rust's $wasm target" && "${limit[@]}" rustup target add "$wasm"
}

has_debian_rust() {
  are_installed "${debian_rust[@]}"
}

install_debian_rust() {
  has_debian_rust || { apt_offers "${debian_rust[@]}" && apt_install "${debian_rust[@]}"; }
}
