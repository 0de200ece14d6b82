// The status that the decoder can append to each payload, as 8 unpacked bits.
//
// GNU Radio's FEC API gives a decoder no way to emit tags or messages, so the status travels with
// the data. The low half of its byte has the flags of pac.h, and the high half is their mirror
// image. The byte is therefore the same whether a block packs it MSB first or LSB first.
#pragma once

#include <cstdint>

constexpr unsigned STATUS_BITS = 8;
constexpr unsigned FLAG_BITS = STATUS_BITS / 2;
constexpr unsigned FLAG_MASK = (1u << FLAG_BITS) - 1;

// The flag of a packet that is not a whole number of frames. It equals PAC_MALFORMED.
constexpr unsigned MALFORMED = 0x02;

// The bit of a status for a frame that came with the opposite sign. It equals PAC_INVERTED.
constexpr unsigned INVERTED = 0x20;

inline void write_status(unsigned flags, uint8_t* bits)
{
    for (unsigned i = 0; i < FLAG_BITS; i++) {
        bits[i] = (flags >> i) & 1u;
        bits[STATUS_BITS - 1 - i] = bits[i];
    }
}

inline unsigned read_flags(const uint8_t* bits)
{
    unsigned flags = 0;
    for (unsigned i = 0; i < FLAG_BITS; i++) flags |= (bits[i] & 1u) << i;
    return flags;
}
