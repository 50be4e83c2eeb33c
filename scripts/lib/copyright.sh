# shellcheck shell=bash
# The licences of all that is linked into the program and its console.

copyright() {
  cat <<EOF
mcptt-dispatch
Copyright $(date --utc --date "@$SOURCE_DATE_EPOCH" +%Y) The mcptt-dispatch authors

Licensed under the Apache License, Version 2.0, whose text is in
/usr/share/common-licenses/Apache-2.0.

The program holds SQLite, which is in the public domain; Swagger UI and Rust's
standard library, under that same licence; and the crates below. The notices and
licence texts that come with the crates are in dependency-licences.gz.

EOF
  linked_crates | awk -F '\t' '{ print $1 ": " $2 }'
}

# Each text once, below the crates that come with it.
dependency_licences() {
  local crate folder file digest digests=()
  local -A files owners
  while IFS=$'\t' read -r crate _ folder; do
    while read -r digest file; do
      [[ ${files[$digest]:-} ]] || digests+=("$digest")
      files[$digest]=$file
      owners[$digest]+="== $crate, ${file#"$folder"/}"$'\n'
    done < <(find "$folder" -type f -regextype posix-extended -not -name '*.rs' \
      -iregex '.*/((un)?licen[cs]e|copying|copyright|notice)[^/]*' -exec md5sum {} + | sort --key 2)
  done < <(linked_crates)
  ((${#digests[@]})) || die "found no licence of any dependency"
  for digest in "${digests[@]}"; do
    printf '%s\n%s\n\n' "${owners[$digest]}" "$(<"${files[$digest]}")"
  done
}

# Lines of "NAME vVERSION", its licence and its folder, between tabs. Our own crates have no source.
linked_crates() {
  local tree=(cargo tree --locked --edges 'normal,no-proc-macro' --prefix none --format '{p}') linked
  linked=$("${tree[@]}" --package mcptt-dispatch && "${tree[@]}" --package frontend --target wasm32-unknown-unknown)
  cargo metadata --locked --format-version 1 --filter-platform wasm32-unknown-unknown \
    --filter-platform "$(rustc --print host-tuple)" | jq --raw-output --arg linked "$linked" '
      ($linked | split("\n") | map(split(" ")[:2] | join(" "))) as $linked
      | .packages[] | "\(.name) v\(.version)" as $crate | select(.source and ($crate | IN($linked[])))
      | [$crate, .license // "see its notices", (.manifest_path | rtrimstr("/Cargo.toml"))] | @tsv'
}
