/* An encoder and a Fano decoder for PAC codes, in C99. pac.md is the datasheet.
 *
 * The decoder's payloads, flags and cycle counts equal those of the same design's Verilog core.
 * No function allocates memory or has state of its own, so threads may call them at once, each with
 * its own workspace. Bits are packed with the first one in bit 0 of the first byte.
 */
#ifndef PAC_H
#define PAC_H

#include <stddef.h>
#include <stdint.h>

#include "sizes.inc"

/* A status has these flags in its low byte. Its other bits count the cycles of the search. */
#define PAC_GAVE_UP 0x01u      /* The search timed out, and the payload is all zeros. */
#define PAC_MALFORMED 0x02u    /* This is set together with PAC_NO_SUCH_CODE. */
#define PAC_CRC_FAILED 0x04u   /* The design has a CRC, and the payload did not pass it. */
#define PAC_NO_SUCH_CODE 0x10u /* The code's number names no code. */
#define PAC_INVERTED 0x20u     /* The frame came with the opposite sign, which is no fault. */
#define PAC_FLAGS(status) ((status) & 0xdfu) /* all but PAC_INVERTED, so 0 for a good frame */
#define PAC_CYCLES(status) ((status) >> 8)

/* The batch call takes 32 frames side by side where there are vector registers. Define PAC_VECTORS
 * as 0 or 1 to choose yourself, and do so for every file, as the workspace's size depends on it. */
#ifndef PAC_VECTORS
#if defined(__SSE2__) || defined(__ARM_NEON) || defined(_M_X64) || defined(_M_ARM64)
#define PAC_VECTORS 1
#else
#define PAC_VECTORS 0
#endif
#endif
#define PAC_BATCH_FRAMES 32

#ifdef __cplusplus
extern "C" {
#endif

/* What the search knows of one node on its path. This is private to the decoder. */
typedef struct {
    uint32_t state;           /* the convolution's state before the node */
    pac_metric metric;        /* the path metric on arrival at the node */
    pac_metric detour;        /* the highest threshold at which a branch further back is open */
    pac_metric best_metric;   /* the path metric after the node's better branch */
    pac_metric second_metric; /* the path metric after its other branch */
    uint8_t block_u;          /* the bits of u before the node, within its block of four */
    uint8_t best_bit;         /* the data bit of the better branch */
    uint8_t on_second;        /* whether the path takes the other branch */
    uint8_t begins_step;      /* whether the core would spend a clock on this node */
} pac_visit;

/* The decoder's memory. It needs no initialization, and its members are private. */
typedef struct {
    pac_visit path[PAC_MAX_NODES + 1];
    /* Row i is the level of the subtrees of 4 << i bits. A partial sum is 0, or -1 for a one. */
    pac_llr llrs[PAC_TREE_ROWS][PAC_TREE_LENGTH];
    pac_llr sums[PAC_TREE_ROWS][PAC_TREE_LENGTH];
#if PAC_AUTO_GAIN && PAC_MAX_N > PAC_TREE_LENGTH
    int8_t scaled[PAC_MAX_N]; /* a frame after its gain, if that is too long for a row */
#endif
#if PAC_VECTORS && PAC_CODE_BLOCKS == 1
    /* Each element of these arrays is a run of PAC_BATCH_FRAMES values, one for each frame. */
    struct {
        int8_t transposing[2][PAC_MAX_N * PAC_BATCH_FRAMES];
        pac_llr llrs[2 * PAC_TREE_LENGTH * PAC_BATCH_FRAMES];
        pac_llr u[(PAC_TREE_LENGTH + 32) * PAC_BATCH_FRAMES];
        pac_llr sums[PAC_TREE_LENGTH * PAC_BATCH_FRAMES];
        uint8_t data[PAC_DATA_BYTES][PAC_BATCH_FRAMES];
    } batch;
#endif
} pac_workspace;

#ifndef PAC_CODES

/* Encodes PAC_PAYLOAD_BITS bits into the PAC_FRAME_BITS bits that are sent, which take
 * PAC_CODEWORD_BYTES bytes. As far as the design has them, the CRC is appended to the payload, the
 * randomizer is added to the codeword, and the sync word is put in front.
 * Spare bits of the payload's last byte are ignored. Those of the output's last byte are 0. */
void pac_encode(const uint8_t *payload, uint8_t *codeword);

/* Decodes PAC_N LLRs into PAC_PAYLOAD_BYTES bytes, and returns the status. A positive LLR speaks
 * for the bit 0. Any byte is a legal LLR, but the scale matters: see pac_quantize. The LLRs are
 * those of the codeword as it was sent: with the randomizer, if any, but without a sync word. */
uint32_t pac_decode(pac_workspace *work, const int8_t *llrs, uint8_t *payload);

/* Does the same as pac_decode for frames that lie one after the other, and does it faster. */
void pac_decode_batch(pac_workspace *work, const int8_t *llrs, size_t frames, uint8_t *payloads,
                      uint32_t *status);

/* Turns one frame of PAC_N values of ln P(0) / P(1) into the LLRs that the decoder takes. With
 * automatic gain, the values may have any scale. A value that is not a number becomes 0. */
void pac_quantize(const float *values, int8_t *llrs);

#if PAC_MASK_BITS

/* A mask, such as 5G's RNTI, is XORed onto the last 16 bits of the CRC, its top bit first. The calls
 * above use the design's mask, and these take one for each frame. With several CRC tries, a noisy
 * frame that was sent with a mask a bit or two away may pass. */

void pac_encode_masked(const uint8_t *payload, uint16_t mask, uint8_t *codeword);

uint32_t pac_decode_masked(pac_workspace *work, const int8_t *llrs, uint16_t mask,
                           uint8_t *payload);

void pac_decode_batch_masked(pac_workspace *work, const int8_t *llrs, const uint16_t *masks,
                             size_t frames, uint8_t *payloads, uint32_t *status);

#endif

#if PAC_SYNC_BITS

/* A frame that was found in a stream. */
typedef struct {
    uint64_t start;  /* the index of the sync word's first value, counted from 0 in the stream */
    uint32_t status; /* as from pac_decode, and with PAC_INVERTED for a frame of opposite sign */
    uint8_t payload[PAC_PAYLOAD_BYTES];
} pac_frame;

/* The state of a receiver between two calls. Its members are private. */
typedef struct {
    uint64_t taken;       /* the number of values so far */
    uint64_t end_of_good; /* the index after the latest frame with no flag */
    int32_t magnitude;    /* the sum of the magnitudes of the oldest PAC_SYNC_BITS values held */
    unsigned oldest;      /* the index of the oldest value in `held` */
    int8_t held[2 * PAC_FRAME_BITS]; /* a ring with two copies, so that it can be read straight */
    int8_t llrs[PAC_N];
} pac_receiver;

/* Sets a receiver to the start of a stream. */
void pac_receiver_init(pac_receiver *receiver);

/* Takes the next `*count` soft values of a stream, but stops after one that completes a frame.
 * It advances `*values` and reduces `*count` by what it took. It returns 1 after filling in
 * `*frame`, or 0 once no value is left:
 *
 *     while (pac_receive(&receiver, &work, &values, &count, &frame)) use(&frame);
 *
 * The values have the scale of pac_decode's LLRs, and either sign. The frames do not depend on how
 * the stream is divided. The workspace holds nothing between calls, so receivers may share it. */
int pac_receive(pac_receiver *receiver, pac_workspace *work, const int8_t **values, size_t *count,
                pac_frame *frame);

/* Turns `count` values of a stream into the bytes that pac_receive takes. Each is multiplied by
 * `factor`, rounded half away from zero, and saturated. One that is not a number becomes 0. */
void pac_quantize_stream(const float *values, size_t count, float factor, int8_t *bytes);

#endif

#else

/* In these calls, `code` is the number of a code, from 0 to PAC_CODES - 1. A frame has as many LLRs
 * as its code's N. A payload always takes PAC_PAYLOAD_BYTES bytes and a codeword
 * PAC_CODEWORD_BYTES, as for the largest code. Spare bits are ignored, and come out as 0. */

/* Encodes a payload, with the code's CRC if it has one. Returns 0, or else PAC_NO_SUCH_CODE. */
uint32_t pac_encode_code(unsigned code, const uint8_t *payload, uint8_t *codeword);

/* Decodes one frame, and returns the status. A positive LLR speaks for the bit 0. Any byte is a
 * legal LLR, but the scale matters: see pac_quantize_code. */
uint32_t pac_decode_code(pac_workspace *work, unsigned code, const int8_t *llrs, uint8_t *payload);

/* Does the same as pac_decode_code for frames that lie one after the other, and does it faster. */
void pac_decode_batch_code(pac_workspace *work, unsigned code, const int8_t *llrs, size_t frames,
                           uint8_t *payloads, uint32_t *status);

/* Turns one frame of values of ln P(0) / P(1) into the LLRs that the decoder takes. With automatic
 * gain, the values may have any scale. Returns 0, or else PAC_NO_SUCH_CODE. */
uint32_t pac_quantize_code(unsigned code, const float *values, int8_t *llrs);

#if PAC_MASK_BITS

/* A mask, such as 5G's RNTI, is XORed onto the last 16 bits of the CRC, its top bit first. The calls
 * above use the design's mask for the code, and these take one for each frame. With several CRC
 * tries, a noisy frame that was sent with a mask a bit or two away may pass. A code that has no mask
 * in the design ignores the caller's. */

uint32_t pac_encode_masked_code(unsigned code, const uint8_t *payload, uint16_t mask,
                                uint8_t *codeword);

uint32_t pac_decode_masked_code(pac_workspace *work, unsigned code, const int8_t *llrs,
                                uint16_t mask, uint8_t *payload);

void pac_decode_batch_masked_code(pac_workspace *work, unsigned code, const int8_t *llrs,
                                  const uint16_t *masks, size_t frames, uint8_t *payloads,
                                  uint32_t *status);

#endif

#endif

#ifdef __cplusplus
}
#endif

#endif
