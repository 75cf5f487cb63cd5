"""Ways to damage bytes, text, a zip archive's members and a JSON document."""

import io
import json
import math
import re
import zipfile

from layouts import pick

_TOKENS = [
    *("", " ", "-", "0", "-1", "1e308", "-1e308", "1e-320", "nan", "inf", "9" * 400, "0.5", "100"),
    *('"', "'", ",", ";", "\t", "\n", "\r", "\0", "%", "$", "(", "=", "[", "]", "{", "}", "."),
    *("2024-02-30", "0000-00-00", "9999-12-31", "25:61", "20240102", "1e5", "1,2.3", "-999"),
    *("Date", "Time", "Total", "All", "Weight", "Probability", "Year", "short", "call", "true"),
    *("\u00b2", "\u0663", "\u2212", "\u5e74", "\U0001f4a5", "\ufeff", "\u202e", "x" * 300),
]
_VALUES = [
    None,
    True,
    0,
    -1,
    2,
    0.5,
    1e308,
    10**400,
    math.nan,
    "",
    "x",
    "\0",
    [],
    {},
    [None],
    [[1]],
]


def in_bytes(rng, data):
    start = int(rng.integers(len(data) + 1))
    stop = start + int(pick(rng, 1, 1, 2, 4, 8, 64))
    noise = pick(rng, rng.bytes(stop - start), b"\xff" * (stop - start), bytes(stop - start))
    flipped = bytes([data[start] ^ 1 << int(rng.integers(8))]) if start < len(data) else b""
    return pick(
        rng,
        data[:start],
        data[:start] + data[stop:],
        data[:start] + noise + data[start:],
        *[data[:start] + noise + data[stop:]] * 3,
        *[data[:start] + flipped + data[start + 1 :]] * 3,
    )


def in_text(rng, data):
    """Replaces a word or a mark, everywhere or once; or moves, repeats or drops lines."""
    words = re.findall(rb"[\w.\x80-\xff-]+|.", data, re.DOTALL) or [b""]
    place, token = int(rng.integers(len(words))), pick(rng, *_TOKENS).encode()
    if rng.random() < 0.4:
        place = min(place, int(rng.integers(30)))  # in the header
    new = pick(rng, token, token, token, words[place] + token, pick(rng, *words[:500]))
    lines = data.splitlines(keepends=True) or [b""]
    first, second = sorted(rng.integers(len(lines), size=2))
    return pick(
        rng,
        *[b"".join([*words[:place], new, *words[place + 1 :]])] * 6,
        b"".join(new if word == words[place] else word for word in words),
        b"".join(lines[:first] + lines[first + 1 :]),
        b"".join(lines[:second] + lines[first:]),
        b"".join(lines[: first + 1]),
        b"".join(lines[first:] + lines[:first]),
    )


def in_a_member(rng, data):
    """The archive itself stays sound."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        names = old.namelist()
        chosen = pick(
            rng, *names, *[name for name in names if re.search("sheet|content", name)] * 5
        )
        for name in names:
            content = old.read(name)
            new.writestr(name, in_text(rng, content) if name == chosen else content)
    return out.getvalue()


def in_json(rng, data):
    """Replaces or removes one entry."""
    parent = document = json.loads(data)
    while parent:
        key = pick(rng, *(parent if isinstance(parent, dict) else range(min(len(parent), 9))))
        if isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.8:
            parent = parent[key]
        elif rng.random() < 0.2:
            del parent[key]
            break
        else:
            parent[key] = pick(rng, *_VALUES)
            break
    return json.dumps(document).encode()


def in_toml(rng, data):
    """Replaces one value, so that the file mostly stays TOML."""
    values = list(re.finditer(rb'"[^"\n]*"|(?<![\w.])-?\d[\w.+-]*|\[[^\[\]\n]*,[^\[\]\n]*\]', data))
    old = pick(rng, *values)
    odd = re.split(" ", "0 -1 2 0.5 1e-300 1e308 nan inf true [] {} [[1]] [0,0] 2024-01-02 '' 'x'")
    new = pick(rng, pick(rng, *odd).encode(), pick(rng, *odd).encode(), pick(rng, *values)[0])
    return data[: old.start()] + new + data[old.end() :]
