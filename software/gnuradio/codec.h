/* One interface to the C library, for a single design and for a set of codes alike.
 *
 * The C++ sees the design through this header alone, so the C++ is the same for every design.
 * Payloads and LLRs are those of pac.h: bits are packed, and a positive value speaks for the bit 0.
 */
#ifndef CODEC_H
#define CODEC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    unsigned n;          /* the transmitted bits of a codeword */
    unsigned frame_bits; /* those and the bits of any sync word */
    unsigned payload_bits;
    int has_rnti;  /* whether a mask is XORed onto the CRC */
    uint16_t rnti; /* the design's mask */
} codec_code;

typedef struct {
    uint64_t start;
    uint32_t status;
    uint8_t *payload; /* which the caller provides */
} codec_frame;

/* The calls for a stream, as are pac_receiver_init, pac_quantize_stream and pac_receive. */
typedef struct {
    size_t state_bytes;
    float steps_per_nat; /* the design's scale */
    void (*init)(void *state);
    void (*quantize)(const float *values, size_t count, float factor, int8_t *bytes);
    int (*receive)(void *state, void *work, const int8_t **values, size_t *count,
                   codec_frame *frame);
} codec_receiver;

typedef struct {
    const codec_code *codes;
    int code_count;
    int has_auto_gain;
    size_t payload_bytes;  /* of a packed payload of any code */
    size_t codeword_bytes; /* of a packed frame of any code */
    size_t workspace_bytes;
    const codec_receiver *receiver; /* null without a sync word */
} codec_design;

extern const codec_design CODEC;

/* In these calls, `code` must be the number of one of the design's codes. A code without an RNTI
 * ignores `rnti` and `rntis`, which has one for each frame. */
void codec_encode(unsigned code, const uint8_t *payload, uint16_t rnti, uint8_t *codeword);
void codec_quantize(unsigned code, const float *values, int8_t *llrs);
void codec_decode(void *work, unsigned code, const int8_t *llrs, const uint16_t *rntis,
                  size_t frames, uint8_t *payloads, uint32_t *status);

#ifdef __cplusplus
}
#endif

#endif
