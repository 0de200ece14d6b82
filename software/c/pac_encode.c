/* The encoder, x = v T P: rate profile, convolution and polar transform. */
#include "pac.h"

#include "features.inc"

#include "bits.inc"

/* A parity bit is the XOR of some data bits, and is added to u. This is one term of that XOR. */
typedef struct {
    uint16_t index; /* of the parity bit */
    uint16_t place; /* of the data bit, within the data */
} parity_term;

/* The tables of one code. */
typedef struct {
    data_format format;
    const uint8_t *is_data; /* one bit for each index of v */
    uint32_t taps;
    uint16_t n;   /* the number of transmitted bits of a code block */
    uint16_t end; /* from this index on, u and x are 0 */
#if HAS_RATE_RECOVERY
    const uint16_t *positions; /* of the transmitted bits, or null for the `n` before `end` */
#endif
#if HAS_PARITY_BITS
    const parity_term *parity_terms;
    uint16_t parity_term_count;
#endif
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

/* Returns one bit of the data, which are the payload and then its `crc`. */
static unsigned data_bit(const data_format *format, const uint8_t *payload, uint32_t crc,
                         unsigned place)
{
    if (place < format->payload_bits) return bit_at(payload, place);
    return crc_bit(format, crc, place - format->payload_bits);
}

/* Puts the mother code's word for one code block into `bits`, which must have been 0. */
static void encode_block(const code_tables *code, const uint8_t *payload, uint32_t mask,
                         uint8_t *bits)
{
    const data_format *format = &code->format;
    const uint32_t crc = crc_of(format, payload) ^ mask;
    uint32_t state = 0;
    unsigned rank = 0;
    for (unsigned i = 0; i < code->end; i++) {
        if (bit_at(code->is_data, i)) {
            const unsigned v = data_bit(format, payload, crc, place_of(format, rank));
            state = convolve(state, v, code->taps);
            rank++;
        }
        put_bit(bits, i, state & 1u);
        state >>= 1;
    }
#if HAS_PARITY_BITS
    for (unsigned i = 0; i < code->parity_term_count; i++) {
        const parity_term *term = &code->parity_terms[i];
        const unsigned bit = data_bit(format, payload, crc, term->place);
        bits[term->index / 8] = (uint8_t)(bits[term->index / 8] ^ (bit << (term->index % 8)));
    }
#endif
    polar_transform(bits);
}

#if PAC_CODE_BLOCKS > 1

/* Splits the payload evenly among the code blocks. Zeros in front fill what does not divide. */
static void encode_blocks(const code_tables *code, const uint8_t *payload, uint32_t mask,
                          uint8_t *words)
{
    const unsigned block_bits = code->format.payload_bits;
    const unsigned filler_bits = PAC_CODE_BLOCKS * block_bits - PAC_PAYLOAD_BITS;
    unsigned taken = 0;
    for (unsigned block = 0; block < PAC_CODE_BLOCKS; block++) {
        uint8_t part[PAC_DATA_BYTES] = {0};
        for (unsigned i = block == 0 ? filler_bits : 0; i < block_bits; i++) {
            put_bit(part, i, bit_at(payload, taken++));
        }
        encode_block(code, part, mask, words + block * TREE_BYTES);
    }
}

#endif

/* Returns the position in the mother code of the transmitted bit `i`. */
static unsigned position_of(const code_tables *code, unsigned i)
{
#if HAS_RATE_RECOVERY
    if (code->positions) return code->positions[i];
#endif
    return (unsigned)(code->end - code->n) + i;
}

/* Encodes one frame. A null `mask` stands for the design's. */
static void encode(const code_tables *code, const uint8_t *payload, const uint16_t *mask,
                   uint8_t *codeword)
{
    uint8_t words[PAC_CODE_BLOCKS * TREE_BYTES] = {0};
#if PAC_CODE_BLOCKS > 1
    encode_blocks(code, payload, crc_mask(&code->format, mask, 0), words);
#else
    encode_block(code, payload, crc_mask(&code->format, mask, 0), words);
#endif
    clear_codeword(codeword);
#if PAC_SYNC_BITS
    for (unsigned i = 0; i < sizeof SYNC_WORD; i++) codeword[i] = SYNC_WORD[i];
#endif
    for (unsigned block = 0; block < PAC_CODE_BLOCKS; block++) {
        for (unsigned i = 0; i < code->n; i++) {
            unsigned bit = bit_at(words + block * TREE_BYTES, position_of(code, i));
#if PAC_HAS_RANDOMIZER
            bit ^= bit_at(RANDOMIZER, i);
#endif
            put_bit(codeword, PAC_SYNC_BITS + block * code->n + i, bit);
        }
    }
}

/* The public calls. */

#ifndef PAC_CODES

void pac_encode(const uint8_t *payload, uint8_t *codeword)
{
    encode(&CODES[0], payload, NULL, codeword);
}

#if PAC_MASK_BITS

void pac_encode_masked(const uint8_t *payload, uint16_t mask, uint8_t *codeword)
{
    encode(&CODES[0], payload, &mask, codeword);
}

#endif

#else

static uint32_t encode_numbered(unsigned code, const uint8_t *payload, const uint16_t *mask,
                                uint8_t *codeword)
{
    if (code >= PAC_CODES) {
        clear_codeword(codeword);
        return PAC_NO_SUCH_CODE;
    }
    encode(&CODES[code], payload, mask, codeword);
    return 0;
}

uint32_t pac_encode_code(unsigned code, const uint8_t *payload, uint8_t *codeword)
{
    return encode_numbered(code, payload, NULL, codeword);
}

#if PAC_MASK_BITS

uint32_t pac_encode_masked_code(unsigned code, const uint8_t *payload, uint16_t mask,
                                uint8_t *codeword)
{
    return encode_numbered(code, payload, &mask, codeword);
}

#endif

#endif
