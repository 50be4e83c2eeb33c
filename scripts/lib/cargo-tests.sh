# shellcheck shell=bash
# How scripts/test runs Rust's tests: which run on PostgreSQL too, and what they have skipped.

# These modules of the gateway's tests choose their database themselves, or are not about storage.
# Every other module runs on both databases, so a new one does until it is listed here.
modules_run_once=(
  access accountability accounts affiliation aliases authority batches check commands documents full_disk
  layers limits listening live locating manual map maydays metrics migrate nodes openapi other_servers outage
  outcomes patches protection requests several sign_on talk_key texts tiles timers transfers upgrade webhooks
)

# These tests of those modules run on both all the same. Each races, restarts, or reaches a
# statement or a constraint that no other test reaches. The start of a name is enough.
tests_run_twice=(
  access::no_secret_is_stored
  access::tokens::tokens_are_for_their_owner
  accountability::a_checklist_outlasts
  accountability::a_roll_call_and_its_repeats
  accounts::commands_that_race
  accounts::only_admins_manage_accounts
  affiliation::a_desk_rejoins_its_groups
  affiliation::a_restart_refuses
  aliases::a_request_to_a_role
  batches::a_key_starts_one_batch
  batches::a_placed_call_is_not_heard_from
  batches::a_stop_or_a_restart
  batches::a_tag_or_a_group_names
  commands::a_missing_or_wrong_key
  commands::mistakes_with_accounts
  documents::a_removed_radio
  documents::xcap_documents_are_fetched
  locating::a_track_leaves_early
  maydays::an_emergency_call_to_an_empty_desk
  other_servers::identities::a_user_is_one_entry
  outcomes::crossed_outcomes
  outcomes::what_settles_nothing
  patches::a_patch_outlasts
  protection::calls::a_radio_of_another_kms
  protection::keys::stored_keys_are_sealed
  requests::of_twenty_clicks_at_once
  sign_on::a_claim_gives
  sign_on::a_token_from_a_sign_on
  texts::a_text_to_the_desk
  tiles::order_volume_mute
  timers::a_timer_outlasts
  webhooks::a_lost_key_is_noticed
  webhooks::a_receiver_that_never_answers
  webhooks::a_redelivery
  webhooks::events_arrive_in_order
)

# Runs the gateway's storage-sensitive tests on PostgreSQL.
test_on_postgres() {
  local gateway=(--test gateway --) all start names
  all=$(cargo test --locked --workspace --quiet "${gateway[@]}" --list | sed -n 's/: test$//p')
  names=$(grep --invert-match --file <(printf '^%s::\n' "${modules_run_once[@]}") <<<"$all")
  for start in "${tests_run_twice[@]}"; do
    names+=$'\n'$(grep "^$start" <<<"$all") || die "${BASH_SOURCE[0]} names $start, which is no test"
  done
  mapfile -t names <<<"$names"
  MCPTT_TEST_DATABASE=postgres cargo_test "${gateway[@]}" --exact "${names[@]}"
}

# cargo_test [CARGO_OPTION...] -- [TEST_OPTION...]
cargo_test() {
  cargo test --locked --workspace --no-fail-fast "$@" --show-output 2>&1 | show_skips
}

# Copies the output of `cargo test`, but of what the passing tests printed, only their skips.
# A test that leaves a check out prints a line that ends in "skipped" or names a variable that
# "is not set". Those lines are also added to the file $skips.
show_skips() {
  local line test is_passing=
  while IFS= read -r line; do
    case $line in
      successes:) is_passing=yes ;;
      failures: | "test result: "*) is_passing= ;;
    esac
    if [[ ! $is_passing ]]; then
      printf '%s\n' "$line"
    elif [[ $line =~ ^----\ (.*)\ stdout\ ----$ ]]; then
      test=${BASH_REMATCH[1]}
    elif [[ $line =~ \ skipped$|^[A-Z_]+\ is\ not\ set: ]]; then
      printf '%s\t%s\n' "$line" "$test" >>"${skips:?}"
    fi
  done
}

# Says each reason for a skip once, with the tests that gave it.
report_skips() {
  local reason test previous=
  while IFS=$'\t' read -r reason test; do
    [[ $reason == "$previous" ]] || say "SKIPPED: $reason"
    printf '      %s\n' "$test" >&2
    previous=$reason
  done < <(sort --unique "${skips:?}")
}
