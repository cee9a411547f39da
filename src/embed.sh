#!/bin/sh
# Usage: embed.sh INPUT OUTPUT
# Writes a C file with the text of INPUT, such as na1.yaml, as `const char embedded_na1_yaml[]`.
set -eu
name=$(basename "$1" | tr -c 'a-zA-Z0-9\n' _)
{
    echo "const char embedded_${name}[] = \"\""
    od -An -v -to1 "$1" | sed 's/ /\\/g; s/.*/"&"/'
    echo ";"
} > "$2"
