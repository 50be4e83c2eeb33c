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
# Waits for them all, and fails if one does. The last lines of each that failed then come again,
# since the output of the others may have buried them.
together() {
  local logs
  logs=$(mktemp --directory)
  (
    trap repeat_failures EXIT
    at_once "$@"
  )
}

# In a pipeline, unlike in the background, the functions get Ctrl+C.
at_once() {
  (($#)) || return 0
  labelled "$1" | at_once "${@:2}"
}

# Leaves the function's output in $logs only if it fails.
labelled() {
  local line
  "$1" </dev/null 2>&1 | tee "$logs/$1" | while IFS= read -r line || [[ $line ]]; do
    printf '[%s] %s\n' "$1" "$line" >&2
  done
  rm "$logs/$1"
}

repeat_failures() {
  local log
  for log in "$logs"/*; do
    [[ -f $log ]] || continue
    say "FAILED: ${log##*/}. Its last lines, and any panics, were:"
    tail --lines=120 "$log" >&2
    sed -n '/ panicked at /,+2p' "$log" | tail --lines=30 >&2
  done
  rm -r "$logs"
}
