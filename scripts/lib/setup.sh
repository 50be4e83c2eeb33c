# shellcheck shell=bash
# What the scripts share. Source it from the repository's root.

source scripts/lib/packages.sh
source scripts/lib/rust.sh
source scripts/lib/node.sh
source scripts/lib/python.sh
source scripts/lib/stages.sh

# Debian keeps kamailio in a folder that only root has on the PATH.
PATH=$PATH:/usr/sbin

say() {
  printf '==> %s\n' "$*" >&2
}

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

has() {
  command -v "$1" >/dev/null
}

# wait_until COMMAND...
wait_until() {
  local deadline=$((SECONDS + 60))
  until "$@"; do
    ((SECONDS < deadline)) || die "waited in vain for: $*"
    sleep 0.1
  done
}

# is_at_least MINIMUM VERSION
is_at_least() {
  printf '%s\n' "$1" "$2" | sort --version-sort --check=quiet
}

# Builds the program with its console, and sets MCPTT_DISPATCH_BIN. Arguments go to cargo.
build() {
  unset MCPTT_CONSOLE
  say "Building. The first time takes several minutes."
  # Cargo rebuilds a dependency for each set of features. --workspace and --examples select the
  # set of `cargo test --workspace`, so that the demo and the tests share one build.
  cargo build --locked --workspace --bin mcptt-dispatch --examples "$@"
  MCPTT_DISPATCH_BIN=$(target_folder)/debug/mcptt-dispatch
  export MCPTT_DISPATCH_BIN
}

# As `build`, optimised.
build_release() {
  unset MCPTT_CONSOLE
  say "Building a release. The first time takes a quarter of an hour."
  cargo build --locked --release --package mcptt-dispatch "$@"
  MCPTT_DISPATCH_BIN=$(target_folder)/release/mcptt-dispatch
  export MCPTT_DISPATCH_BIN
}

target_folder() {
  local folder=${CARGO_TARGET_DIR:-target}
  [[ $folder == /* ]] || folder=$PWD/$folder
  echo "$folder"
}
