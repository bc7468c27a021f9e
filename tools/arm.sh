#!/usr/bin/env bash
# Run pytest with these arguments on an emulated aarch64. It needs root, and Debian's debootstrap and qemu-user.
set -euo pipefail
root="$PWD/build/arm"
if [ ! -e "$root/ready" ]; then
    for program in debootstrap qemu-aarch64; do
        command -v $program >/dev/null || { echo "$program is missing: apt-get install debootstrap qemu-user" >&2; exit 1; }
    done
    rm -rf "$root" && mkdir -p "$root"
    debootstrap --arch=arm64 --foreign --variant=minbase --include=python3,libstdc++6,libgomp1 bookworm "$root" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
    for package in "$root"/var/cache/apt/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
    done
    .venv/bin/uv pip install --quiet --target "$root/packages" --python-version 3.11 --python-platform aarch64-manylinux_2_28 \
        --constraint requirements.lock --requirement pyproject.toml --group versions
    touch "$root/ready"
fi
PYTHONPATH="$root/packages" qemu-aarch64 -L "$root" "$root/usr/bin/python3.11" -m pytest -p no:cacheprovider "$@"
