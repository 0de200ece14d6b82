"""The encoders of 3GPP TS 38.212, bit by bit. They share only the three tables with the model."""

from math import ceil, log2

from pacfano.golden.nr.standard_tables import INPUT_INTERLEAVER, RELIABILITY, SUBBLOCK_INTERLEAVER

EXPONENTS = {
    6: (6, 5, 0),
    11: (11, 10, 9, 5, 0),
    24: (24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0),
}


def crc_bits(bits, width):
    rest = list(bits) + [0] * width
    for i in range(len(bits)):
        if rest[i]:
            for exponent in EXPONENTS[width]:
                rest[i + width - exponent] ^= 1
    return rest[-width:]


def mother_length(k, e, most_levels):
    levels = ceil(log2(e))
    if e <= 9 / 8 * 2 ** (levels - 1) and k / e < 9 / 16:
        levels -= 1
    return 2 ** max(min(levels, ceil(log2(8 * k)), most_levels), 5)


def frozen_by_rate_matching(pattern, k, e):
    n = len(pattern)
    if e >= n:
        return set()
    if k / e > 7 / 16:
        return set(pattern[e:])
    first = ceil(3 * n / 4 - e / 2) if e >= 3 * n / 4 else ceil(9 * n / 16 - e / 4)
    return set(pattern[: n - e]) | set(range(first))


def fill_u(c, n, chosen, parity):
    u, register, bits = [], [0] * 5, iter(c)
    for index in range(n):
        register = register[1:] + register[:1]
        if index in parity:
            u.append(register[0])
        elif index in chosen:
            u.append(next(bits))
            register[0] ^= u[-1]
        else:
            u.append(0)
    return u


def times_kronecker_power(u):
    if len(u) == 1:
        return u
    left, right = times_kronecker_power(u[: len(u) // 2]), times_kronecker_power(u[len(u) // 2 :])
    return [a ^ b for a, b in zip(left, right, strict=True)] + right


def through_the_triangle(bits):
    side = next(side for side in range(len(bits) + 1) if side * (side + 1) // 2 >= len(bits))
    source = iter(bits)
    rows = [[next(source, None) for _ in range(side - row)] for row in range(side)]
    read = [rows[row][column] for column in range(side) for row in range(side - column)]
    return [bit for bit in read if bit is not None]


def code_block(c, e, is_uplink, parity_count=0):
    k = len(c)
    n = mother_length(k, e, 10 if is_uplink else 9)
    if not is_uplink:
        c = [c[index - (164 - k)] for index in INPUT_INTERLEAVER if index >= 164 - k]
    pattern = [SUBBLOCK_INTERLEAVER[32 * i // n] * (n // 32) + i % (n // 32) for i in range(n)]
    frozen = frozen_by_rate_matching(pattern, k, e)
    chosen = [i for i in RELIABILITY if i < n and i not in frozen][-(k + parity_count) :]
    parity = chosen[:parity_count]
    if parity_count and e - k + 3 > 192:
        least = min(index.bit_count() for index in chosen[parity_count:])
        parity[-1] = [index for index in chosen[parity_count:] if index.bit_count() == least][-1]
    d = times_kronecker_power(fill_u(c, n, set(chosen), parity))
    skipped = n - e if e < n and k / e <= 7 / 16 else 0
    sent = [d[pattern[(skipped + i) % n]] for i in range(e)]
    return through_the_triangle(sent) if is_uplink else sent


def encode(channel, payload, e, rnti=0):
    payload = [int(bit) for bit in payload]
    if channel == "pbch":
        return code_block(payload + crc_bits(payload, 24), e, is_uplink=False)
    if channel == "dci":
        payload += [0] * (12 - len(payload))
        mask = [int(bit) for bit in f"{rnti:024b}"]
        check = [a ^ b for a, b in zip(crc_bits([1] * 24 + payload, 24), mask, strict=True)]
        return code_block(payload + check, e, is_uplink=False)
    if len(payload) <= 19:
        return code_block(payload + crc_bits(payload, 6), e, is_uplink=True, parity_count=3)
    if (len(payload) < 360 or e < 1088) and len(payload) < 1013:
        return code_block(payload + crc_bits(payload, 11), e, is_uplink=True)
    filled = [0] * (len(payload) % 2) + payload
    sent = []
    for half in filled[: len(filled) // 2], filled[len(filled) // 2 :]:
        sent += code_block(half + crc_bits(half, 11), e // 2, is_uplink=True)
    return sent + [0] * (e % 2)
