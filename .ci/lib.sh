# What .ci/run and .ci/extended share. They source it from the project's root.
# shellcheck shell=bash disable=SC2034

packages=(. benches/peers fuzz)
python_sources=(.ci/layers benches/chart benches/corpus benches/serve benches/vectors examples/by_meaning.py format-spec/reader
    src/analysis/han/generate.py)
python=target/python/bin/python

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# Brings Debian's package lists up to date, once, where that is allowed.
update_packages() {
    [[ -z ${packages_updated:-} && $EUID == 0 ]] && command -v apt-get >/dev/null || return 0
    apt-get update -qq
    packages_updated=1
}

# Installs the Debian packages that are missing. Elsewhere they must be there already.
install_packages() {
    command -v dpkg >/dev/null && ! dpkg -s "$@" >/dev/null 2>&1 || return 0
    update_packages
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

install_python() {
    [[ -x $python ]] || python3 -m venv target/python
    "$python" -m pip install --quiet --no-compile "$@"
}

# Runs cargo for another target. That may take another compiler, so it builds in its own folder.
cross() {
    update_packages
    CARGO_TARGET_DIR=target/cross .ci/cross-toolchain "$@"
}
