/* The decoder: a fixed-point Fano search, and a shortcut for many frames at once. */
#include "pac.h"

#include <string.h>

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

/* The tables of one code. */
typedef struct {
    data_format format;
    const tree_node *nodes;
    const gain_step *gains; /* falling, or null without automatic gain */
    uint32_t taps;
    uint32_t min_cycles; /* of a search that never backtracks */
    uint32_t max_cycles; /* after which a search times out */
    uint16_t node_count;
    uint16_t n;     /* the number of transmitted bits */
    uint16_t first; /* the first position of x that is transmitted */
    uint16_t delta; /* the threshold step, a power of two */
    uint8_t levels; /* the tree has 2^levels bits */
} code_tables;

#include "decoder_tables.inc"

#include "arithmetic.inc"

#include "frame.inc"

#include "fano.inc"

#include "batch.inc"

/* The public calls. */

#ifndef PAC_CODES

uint32_t pac_decode(pac_workspace *work, const int8_t *llrs, uint8_t *payload)
{
    return decode_frame(&CODES[0], work, llrs, payload);
}

void pac_decode_batch(pac_workspace *work, const int8_t *llrs, size_t frames, uint8_t *payloads,
                      uint32_t *status)
{
    decode_frames(&CODES[0], work, llrs, frames, payloads, status);
}

#else

uint32_t pac_decode_code(pac_workspace *work, unsigned code, const int8_t *llrs, uint8_t *payload)
{
    if (code < PAC_CODES) return decode_frame(&CODES[code], work, llrs, payload);
    memset(payload, 0, PAC_PAYLOAD_BYTES);
    return PAC_NO_SUCH_CODE | PAC_MALFORMED;
}

void pac_decode_batch_code(pac_workspace *work, unsigned code, const int8_t *llrs, size_t frames,
                           uint8_t *payloads, uint32_t *status)
{
    if (code < PAC_CODES) {
        decode_frames(&CODES[code], work, llrs, frames, payloads, status);
        return;
    }
    for (size_t i = 0; i < frames; i++) {
        status[i] = pac_decode_code(work, code, llrs, payloads + i * PAC_PAYLOAD_BYTES);
    }
}

#endif
