/* The decoder: a fixed-point Fano search, and a shortcut for many frames at once. */
#include "pac.h"

#include <string.h>

#include "features.inc"

#include "bits.inc"

/* A subtree of a block in which at most the last bit carries data. */
typedef struct {
    uint16_t start;      /* the index of its first bit */
    uint16_t bias;       /* of its branch metric */
    uint16_t passes;     /* the clocks in which the core computes its LLRs */
    uint8_t level;       /* it has 2^level bits */
    uint8_t top;         /* the highest level whose LLRs differ from those of the node before */
    uint8_t has_data;    /* whether its last bit carries data */
    uint8_t begins_step; /* whether the core gives it a clock of its own */
    uint8_t is_stacked;  /* whether the core spends a clock on backtracking over it */
} tree_node;

/* A gain of factor / 2^shift, for frames whose magnitudes add up to less than `below`. */
typedef struct {
    uint32_t below;
    uint16_t factor;
    uint8_t shift;
} gain_step;

/* A parity bit is the XOR of some data bits, and is added to u. This is one term of that XOR. */
typedef struct {
    uint16_t index; /* of the parity bit */
    uint16_t node;  /* the number of the data bit's node, which lies in an earlier block */
} parity_term;

/* The tables of one code. */
typedef struct {
    data_format format;
    const tree_node *nodes;
    const gain_step *gains; /* falling, or null without automatic gain */
    uint32_t taps;
    uint32_t min_cycles; /* of a search that never backtracks */
    uint32_t max_cycles; /* after which a search times out */
    uint16_t node_count;
    uint16_t n;     /* the number of transmitted bits of a code block */
    uint16_t first; /* the first position of x that is transmitted */
    uint16_t delta; /* the threshold step, a power of two */
    uint8_t levels; /* the tree has 2^levels bits */
#if HAS_CRC_TRIES
    uint8_t check_cycles; /* that the core takes to check a complete path */
    uint16_t crc_tries;   /* the different complete paths that may be checked */
    uint16_t near_masks;  /* a path ends the search if its CRC's mismatch is below this */
#endif
#if HAS_RATE_RECOVERY
    const uint16_t *positions; /* of the transmitted bits, or null for the `n` from `first` on */
    uint8_t is_shortened;      /* whether the other positions are known to be 0, or punctured */
#endif
#if HAS_PARITY_BITS
    const parity_term *parity_terms;
    uint16_t parity_term_count;
#endif
} code_tables;

#include "decoder_tables.inc"

#include "arithmetic.inc"

#include "frame.inc"

#include "fano.inc"

#if PAC_CODE_BLOCKS > 1

#include "code_blocks.inc"

#else

#include "batch.inc"

#endif

/* The public calls. */

#ifndef PAC_CODES

uint32_t pac_decode(pac_workspace *work, const int8_t *llrs, uint8_t *payload)
{
#if PAC_CODE_BLOCKS > 1
    return decode_blocks(&CODES[0], work, llrs, payload);
#else
    return decode_frame(&CODES[0], work, llrs, crc_mask(&CODES[0].format, NULL, 0), payload);
#endif
}

void pac_decode_batch(pac_workspace *work, const int8_t *llrs, size_t frames, uint8_t *payloads,
                      uint32_t *status)
{
#if PAC_CODE_BLOCKS > 1
    for (size_t i = 0; i < frames; i++) {
        status[i] = pac_decode(work, llrs + i * PAC_N, payloads + i * PAC_PAYLOAD_BYTES);
    }
#else
    decode_frames(&CODES[0], work, llrs, NULL, frames, payloads, status);
#endif
}

#if PAC_MASK_BITS

uint32_t pac_decode_masked(pac_workspace *work, const int8_t *llrs, uint16_t mask, uint8_t *payload)
{
    return decode_frame(&CODES[0], work, llrs, mask, payload);
}

void pac_decode_batch_masked(pac_workspace *work, const int8_t *llrs, const uint16_t *masks,
                             size_t frames, uint8_t *payloads, uint32_t *status)
{
    decode_frames(&CODES[0], work, llrs, masks, frames, payloads, status);
}

#endif

#else

static uint32_t decode_numbered(pac_workspace *work, unsigned code, const int8_t *llrs,
                                const uint16_t *mask, uint8_t *payload)
{
    if (code < PAC_CODES) {
        const code_tables *tables = &CODES[code];
        return decode_frame(tables, work, llrs, crc_mask(&tables->format, mask, 0), payload);
    }
    memset(payload, 0, PAC_PAYLOAD_BYTES);
    return PAC_NO_SUCH_CODE | PAC_MALFORMED;
}

static void decode_batch_numbered(pac_workspace *work, unsigned code, const int8_t *llrs,
                                  const uint16_t *masks, size_t frames, uint8_t *payloads,
                                  uint32_t *status)
{
    if (code < PAC_CODES) {
        decode_frames(&CODES[code], work, llrs, masks, frames, payloads, status);
        return;
    }
    for (size_t i = 0; i < frames; i++) {
        status[i] = pac_decode_code(work, code, llrs, payloads + i * PAC_PAYLOAD_BYTES);
    }
}

uint32_t pac_decode_code(pac_workspace *work, unsigned code, const int8_t *llrs, uint8_t *payload)
{
    return decode_numbered(work, code, llrs, NULL, payload);
}

void pac_decode_batch_code(pac_workspace *work, unsigned code, const int8_t *llrs, size_t frames,
                           uint8_t *payloads, uint32_t *status)
{
    decode_batch_numbered(work, code, llrs, NULL, frames, payloads, status);
}

#if PAC_MASK_BITS

uint32_t pac_decode_masked_code(pac_workspace *work, unsigned code, const int8_t *llrs,
                                uint16_t mask, uint8_t *payload)
{
    return decode_numbered(work, code, llrs, &mask, payload);
}

void pac_decode_batch_masked_code(pac_workspace *work, unsigned code, const int8_t *llrs,
                                  const uint16_t *masks, size_t frames, uint8_t *payloads,
                                  uint32_t *status)
{
    decode_batch_numbered(work, code, llrs, masks, frames, payloads, status);
}

#endif

#endif
