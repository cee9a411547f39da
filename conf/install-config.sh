#!/bin/sh
# Usage: install-config.sh EXAMPLE TARGET. Meson's own install would overwrite the site's config.
set -eu
target=${DESTDIR:-}$2

if [ -e "$target" ] || [ -L "$target" ]; then
    echo "Keeping $target"
    exit
fi
# It may come to hold a password.
if ! install -D -m 0640 /dev/null "$target"; then
    echo "No config is installed: name yours with --config"
    exit
fi
echo "Installing $1 to $target"
# The example's bus becomes a comment: nobody has asked for that port to be polled.
sed '/^buses:/,$ s/^./# &/' "$1" >"$target"
