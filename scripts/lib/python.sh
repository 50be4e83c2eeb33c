# shellcheck shell=bash
# schemathesis, in a Python environment of its own under target/.

require_schemathesis() {
  local folder=$PWD/target/schemathesis wanted=e2e/api/requirements.txt
  local installed=$folder/installed-requirements.txt
  cmp --silent "$wanted" "$installed" && "$folder/bin/python" -c '' && return

  require python3:python3
  python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    die "install Python 3.11 or later and try again"
  python3 -c 'import ensurepip' 2>/dev/null || require_plugins python3-venv
  say "Installing schemathesis from PyPI into $folder"
  python3 -m venv --clear "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check --requirement "$wanted"
  cp "$wanted" "$installed"
}
