# shellcheck shell=bash
# What the scripts share. Source it from the repository's root.

source scripts/lib/packages.sh
source scripts/lib/rust.sh
source scripts/lib/node.sh
source scripts/lib/python.sh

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
  MCPTT_DISPATCH_BIN=$(cd "${CARGO_TARGET_DIR:-target}" && pwd)/debug/mcptt-dispatch
  export MCPTT_DISPATCH_BIN
}
