#!/usr/bin/env python3
"""Writes files as a C table of hd_embedded_file: embed.py TABLE OUTPUT.c FILE..."""

import sys
from pathlib import Path


def literal(data: bytes) -> str:
    """Gives a C string literal, a line of C for each line of the data."""
    def spell(byte: int) -> str:
        is_plain = 32 <= byte < 127 and chr(byte) not in '"\\?'
        return chr(byte) if is_plain else f"\\{byte:03o}"

    lines = data.splitlines(keepends=True) or [b""]
    return "\n".join('"' + "".join(map(spell, line)) + '"' for line in lines)


def entry(path: Path) -> str:
    data = path.read_bytes()
    return f"{{{literal(path.name.encode())},\n{literal(data)},\n{len(data)}}},\n"


def main(table: str, output: str, *files: str) -> None:
    entries = "".join(entry(Path(file)) for file in files)
    Path(output).write_text(
        f'#include "lang/embedded.h"\n\nconst hd_embedded_file {table}[] = {{\n{entries}{{0}}}};\n',
        encoding="ascii",
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
