#!/bin/sh
# Installs a wheel, and the committed HEAD by its git URL, each into a clean environment outside
# the checkout. There it runs pcert with a home folder that it must not write to.
set -eu
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$1" -m build --outdir "$scratch/dist" . >"$scratch/build.log" 2>&1 || {
    cat "$scratch/build.log"
    exit 1
}
for source in "$scratch"/dist/*.whl "git+file://$checkout"; do
    place=$(mktemp -d "$scratch/XXXXXX")
    "$1" -m venv "$place/venv"
    "$place/venv/bin/pip" install -q "$source"
    mkdir -m 555 "$place/home"
    (
        cd "$place"
        unset XDG_CACHE_HOME
        export HOME="$place/home"
        venv/bin/pcert issue --out out
        venv/bin/pcert decode out/certs | grep -c HashedId8
        venv/bin/pcert decode --format xer out/pki/root.oer | grep -c '<Certificate>'
        venv/bin/pcert decode --format html out/certs >decode.html
        venv/bin/pcert verify --format html out/certs --pki out/pki >verify.html
        grep -l '<style' decode.html verify.html | wc -l | grep -x ' *2'
        venv/bin/pcert serve --pki out/pki 2>&1 | grep -c 'pip install'
        venv/bin/pcert vectors check
        test -f venv/lib/python*/site-packages/pcert/py.typed
        # Permissions do not bind root, so the folder is looked into as well.
        test -z "$(ls -A home)"
    )
done
