/* Checks the library against vectors from pacfano's model. It exits with 0 if all of them agree. */
#include "pac.h"

#include <stdio.h>
#include <string.h>

enum { ENCODED = 4, DECODED = PAC_BATCH_FRAMES + 8 }; /* frames of each code */

/* The vectors of one code. */
typedef struct {
    size_t n;
    const uint8_t *sent;      /* ENCODED payloads */
    const uint8_t *codewords; /* their codewords */
    const int8_t *llrs;       /* DECODED frames: noisy, hard and extreme ones */
    const uint8_t *payloads;  /* what those decode to */
    const uint32_t *status;
#if PAC_MASK_BITS
    const uint16_t *masks; /* of the frames, for the calls that take one */
#endif
} code_vectors;

#include "vectors.inc"

#ifdef PAC_CODES
#define ENCODE(code, ...) pac_encode_code(code, __VA_ARGS__)
#define DECODE(work, code, ...) pac_decode_code(work, code, __VA_ARGS__)
#define DECODE_BATCH(work, code, ...) pac_decode_batch_code(work, code, __VA_ARGS__)
#define ENCODE_MASKED(code, ...) pac_encode_masked_code(code, __VA_ARGS__)
#define DECODE_MASKED(work, code, ...) pac_decode_masked_code(work, code, __VA_ARGS__)
#define DECODE_BATCH_MASKED(work, code, ...) pac_decode_batch_masked_code(work, code, __VA_ARGS__)
#else
#define ENCODE(code, ...) pac_encode(__VA_ARGS__)
#define DECODE(work, code, ...) pac_decode(work, __VA_ARGS__)
#define DECODE_BATCH(work, code, ...) pac_decode_batch(work, __VA_ARGS__)
#define ENCODE_MASKED(code, ...) pac_encode_masked(__VA_ARGS__)
#define DECODE_MASKED(work, code, ...) pac_decode_masked(work, __VA_ARGS__)
#define DECODE_BATCH_MASKED(work, code, ...) pac_decode_batch_masked(work, __VA_ARGS__)
#endif

/* Returns 1 after a message if a frame is wrong, and otherwise 0. */
static int complain_if(int failed, const char *call, unsigned code, size_t frame)
{
    if (failed) printf("FAIL: %s, code %u, frame %u\n", call, code, (unsigned)frame);
    return failed;
}

static int is_wrong(const code_vectors *known, size_t frame, const uint8_t *payload,
                    uint32_t status)
{
    const uint8_t *expected = known->payloads + frame * PAC_PAYLOAD_BYTES;
    return status != known->status[frame] || memcmp(payload, expected, PAC_PAYLOAD_BYTES) != 0;
}

/* Returns the number of frames of one code that come out wrong. */
static int check_code(unsigned code, pac_workspace *work)
{
    const code_vectors *known = &VECTORS[code];
    uint8_t codeword[PAC_CODEWORD_BYTES];
    uint8_t payloads[DECODED * PAC_PAYLOAD_BYTES];
    uint32_t status[DECODED];
    int failures = 0;
    for (size_t i = 0; i < ENCODED; i++) {
        const uint8_t *expected = known->codewords + i * PAC_CODEWORD_BYTES;
        ENCODE(code, known->sent + i * PAC_PAYLOAD_BYTES, codeword);
        failures += complain_if(memcmp(codeword, expected, sizeof codeword) != 0, "encode", code,
                                i);
    }
    for (size_t i = 0; i < DECODED; i++) {
        const uint32_t found = DECODE(work, code, known->llrs + i * known->n, payloads);
        failures += complain_if(is_wrong(known, i, payloads, found), "decode", code, i);
    }
    DECODE_BATCH(work, code, known->llrs, DECODED, payloads, status);
    for (size_t i = 0; i < DECODED; i++) {
        const uint8_t *payload = payloads + i * PAC_PAYLOAD_BYTES;
        failures += complain_if(is_wrong(known, i, payload, status[i]), "batch", code, i);
    }
    return failures;
}

#if PAC_MASK_BITS

/* Does the same as check_code for the calls that take a mask with each frame. */
static int check_masks(unsigned code, pac_workspace *work)
{
    const code_vectors *known = &MASKED_VECTORS[code];
    uint8_t codeword[PAC_CODEWORD_BYTES];
    uint8_t payloads[DECODED * PAC_PAYLOAD_BYTES];
    uint32_t status[DECODED];
    int failures = 0;
    for (size_t i = 0; i < ENCODED; i++) {
        const uint8_t *expected = known->codewords + i * PAC_CODEWORD_BYTES;
        ENCODE_MASKED(code, known->sent + i * PAC_PAYLOAD_BYTES, known->masks[i], codeword);
        failures += complain_if(memcmp(codeword, expected, sizeof codeword) != 0, "masked encode",
                                code, i);
    }
    for (size_t i = 0; i < DECODED; i++) {
        const int8_t *llrs = known->llrs + i * known->n;
        const uint32_t found = DECODE_MASKED(work, code, llrs, known->masks[i], payloads);
        failures += complain_if(is_wrong(known, i, payloads, found), "masked decode", code, i);
    }
    DECODE_BATCH_MASKED(work, code, known->llrs, known->masks, DECODED, payloads, status);
    for (size_t i = 0; i < DECODED; i++) {
        const uint8_t *payload = payloads + i * PAC_PAYLOAD_BYTES;
        failures += complain_if(is_wrong(known, i, payload, status[i]), "masked batch", code, i);
    }
    return failures;
}

#endif

#if PAC_SYNC_BITS

static int is_expected(const pac_frame *frame, size_t number)
{
    return number < STREAM_FRAMES && frame->start == STREAM_STARTS[number] &&
           frame->status == STREAM_STATUS[number] &&
           !memcmp(frame->payload, STREAM_PAYLOADS + number * PAC_PAYLOAD_BYTES, PAC_PAYLOAD_BYTES);
}

/* Gives the receiver a stream in ever longer pieces, and returns the number of its mistakes. */
static int check_stream(pac_workspace *work)
{
    static pac_receiver receiver;
    const int8_t *values = STREAM;
    size_t left = sizeof STREAM;
    size_t found = 0;
    pac_frame frame;
    int failures = 0;
    pac_receiver_init(&receiver);
    for (size_t piece = 0; left > 0; piece += piece / 4 + 1) {
        size_t count = piece < left ? piece : left;
        left -= count;
        for (; pac_receive(&receiver, work, &values, &count, &frame); found++) {
            failures += complain_if(!is_expected(&frame, found), "receive", 0, found);
        }
    }
    return failures + complain_if(found < STREAM_FRAMES, "receive", 0, found);
}

#endif

int main(void)
{
    static pac_workspace work; /* too large for many a stack */
    int failures = 0;
    memset(&work, 0xa5, sizeof work); /* its contents must not matter */
    for (unsigned code = 0; code < sizeof VECTORS / sizeof VECTORS[0]; code++) {
        failures += check_code(code, &work);
#if PAC_MASK_BITS
        failures += check_masks(code, &work);
#endif
    }
#if PAC_SYNC_BITS
    failures += check_stream(&work);
#endif
    if (failures == 0) printf("PASS: design %s\n", PAC_DESIGN_ID);
    return failures != 0;
}
