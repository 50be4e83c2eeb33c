# shellcheck shell=bash
# Steps that say how long they took, and steps that run at the same time.
# Each runs in a subshell, so the variables that it sets end with it.

# stage TITLE COMMAND...
stage() (
  say "$1"
  TIMEFORMAT="==> $1 took %0R s (CPU: %0U s user, %0S s system)"
  time "${@:2}"
)

# together FUNCTION...
# Waits for them all, and fails if one does. In a pipeline, unlike in the background, they get Ctrl+C.
together() {
  (($#)) || return 0
  labelled "$1" | together "${@:2}"
}

labelled() {
  local line
  "$1" </dev/null 2>&1 | while IFS= read -r line || [[ $line ]]; do
    printf '[%s] %s\n' "$1" "$line" >&2
  done
}
