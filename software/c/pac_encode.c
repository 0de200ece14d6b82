/* The encoder, x = v T P: rate profile, convolution and polar transform. */
#include "pac.h"

#include "bits.inc"

/* The tables of one code. */
typedef struct {
    data_format format;
    const uint8_t *is_data; /* one bit for each index of v */
    uint32_t taps;
    uint16_t n;     /* the number of transmitted bits */
    uint16_t first; /* the first position of x that is transmitted */
} code_tables;

#include "encoder_tables.inc"

enum { TREE_BYTES = (PAC_TREE_LENGTH + 7) / 8 };

/* Turns u into x = u P. A shorter code is followed by zeros, which leave its bits as they are. */
static void polar_transform(uint8_t *bits)
{
    for (unsigned i = 0; i < TREE_BYTES; i++) {
        unsigned byte = bits[i];
        byte ^= (byte >> 1) & 0x55u;
        byte ^= (byte >> 2) & 0x33u;
        bits[i] = (uint8_t)(byte ^ (byte >> 4));
    }
    for (unsigned half = 1; half < TREE_BYTES; half *= 2) {
        for (unsigned i = 0; i + half < TREE_BYTES; i++) {
            if ((i & half) == 0) bits[i] = (uint8_t)(bits[i] ^ bits[i + half]);
        }
    }
}

static void clear_codeword(uint8_t *codeword)
{
    for (unsigned i = 0; i < PAC_CODEWORD_BYTES; i++) codeword[i] = 0;
}

static void encode(const code_tables *code, const uint8_t *payload, uint8_t *codeword)
{
    const data_format *format = &code->format;
    const uint32_t crc = crc_of(format, payload);
    const unsigned end = (unsigned)code->first + code->n; /* from there on, u is 0 */
    uint8_t bits[TREE_BYTES] = {0};
    uint32_t state = 0;
    unsigned k = 0;
    for (unsigned i = 0; i < end; i++) {
        if (bit_at(code->is_data, i)) {
            const unsigned v = k < format->payload_bits
                                   ? bit_at(payload, k)
                                   : crc_bit(format, crc, k - format->payload_bits);
            state = convolve(state, v, code->taps);
            k++;
        }
        put_bit(bits, i, state & 1u);
        state >>= 1;
    }
    polar_transform(bits);
    clear_codeword(codeword);
#if PAC_SYNC_BITS
    for (unsigned i = 0; i < sizeof SYNC_WORD; i++) codeword[i] = SYNC_WORD[i];
#endif
    for (unsigned i = 0; i < code->n; i++) {
        unsigned bit = bit_at(bits, code->first + i);
#if PAC_HAS_RANDOMIZER
        bit ^= bit_at(RANDOMIZER, i);
#endif
        put_bit(codeword, PAC_SYNC_BITS + i, bit);
    }
}

#ifndef PAC_CODES

void pac_encode(const uint8_t *payload, uint8_t *codeword)
{
    encode(&CODES[0], payload, codeword);
}

#else

uint32_t pac_encode_code(unsigned code, const uint8_t *payload, uint8_t *codeword)
{
    if (code >= PAC_CODES) {
        clear_codeword(codeword);
        return PAC_NO_SUCH_CODE;
    }
    encode(&CODES[code], payload, codeword);
    return 0;
}

#endif
