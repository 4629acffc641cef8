"""Seeded damage. LIMITGATE_SEEDS=50, or 50:100, makes a longer run."""

import os

SEEDS = range(*map(int, os.environ.get("LIMITGATE_SEEDS", "2").split(":")))
NUMBERS = [
    *(
        "0",
        "-0",
        "1",
        "-1",
        "007",
        "5.0",
        "5.",
        ".5",
        "-.25",
        ".",
        "-",
        "+1",
        "1.5",
        "41.3",
        "41.300000000",
        "1e2",
        "NaN",
    ),
    *("41.3000000001", "999999999", "1000000000", "1000000001", "4294967297", "9223372036854775807", "-40000000"),
    *("9223372036854775808", "18446744073709551621", "9" * 400, "0." + "0" * 400 + "1", "1 ", "1,5", "0x10", "1_0"),
]


def damage_bytes(rng, data, alphabet):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(data) + 1)
        byte = bytes([rng.choice(alphabet) if rng.random() < 0.7 else rng.randrange(256)])
        start = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 9])] = rng.choice([b"", byte, byte, data[start : start + 20]])
    return bytes(data)
