/* Decodes frames of arbitrary bytes in exactly sized buffers, for the sanitizers to watch. The
 * batch call must agree with single calls, whatever the workspace held before. */
#include <stdlib.h>
#include <string.h>

#include "pac.h"

#ifdef PAC_CODES
#define N PAC_N_1
#define ENCODE(...) pac_encode_code(1, __VA_ARGS__)
#define DECODE(work, ...) pac_decode_code(work, 1, __VA_ARGS__)
#define DECODE_BATCH(work, ...) pac_decode_batch_code(work, 1, __VA_ARGS__)
#define QUANTIZE(...) pac_quantize_code(1, __VA_ARGS__)
#define DECODE_MASKED(work, ...) pac_decode_masked_code(work, 1, __VA_ARGS__)
#define DECODE_BATCH_MASKED(work, ...) pac_decode_batch_masked_code(work, 1, __VA_ARGS__)
#else
#define N PAC_N
#define ENCODE pac_encode
#define DECODE pac_decode
#define DECODE_BATCH pac_decode_batch
#define QUANTIZE pac_quantize
#define DECODE_MASKED pac_decode_masked
#define DECODE_BATCH_MASKED pac_decode_batch_masked
#endif

enum { FRAMES = 3 * PAC_BATCH_FRAMES + 1 };

static void fill(void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) ((uint8_t *)bytes)[i] = (uint8_t)(rand() >> 4);
}

#if PAC_SYNC_BITS

/* Sends frames at full scale, of alternating sign, between gaps of any floats. Each piece of the
 * stream has a buffer of its own. Returns 1 unless every frame is found. */
static int loses_frames(pac_workspace *work)
{
    pac_receiver *receiver = (pac_receiver *)malloc(sizeof *receiver);
    uint64_t taken = 0;
    int found = 0;
    fill(receiver, sizeof *receiver);
    pac_receiver_init(receiver);
    for (size_t gap = 0; gap < FRAMES; gap++) {
        uint8_t payload[PAC_PAYLOAD_BYTES], sent[PAC_CODEWORD_BYTES];
        const uint32_t is_inverted = gap % 2;
        size_t count = gap + PAC_FRAME_BITS;
        int8_t *piece = (int8_t *)malloc(count);
        const int8_t *values = piece;
        float noise[FRAMES + 1];
        pac_frame frame;
        fill(noise, sizeof noise);
        pac_quantize_stream(noise, gap, noise[FRAMES], piece);
        fill(payload, sizeof payload);
        pac_encode(payload, sent);
        for (size_t i = 0; i < PAC_FRAME_BITS; i++) {
            piece[gap + i] = (((uint32_t)sent[i / 8] >> (i % 8)) & 1) != is_inverted ? -128 : 127;
        }
        taken += count;
        while (pac_receive(receiver, work, &values, &count, &frame)) {
            found += frame.start == taken - PAC_FRAME_BITS && frame.payload[0] == payload[0] &&
                     (frame.status & 0xff) == is_inverted * PAC_INVERTED;
        }
        free(piece);
    }
    free(receiver);
    return found != FRAMES;
}

#endif

int main(void)
{
    pac_workspace *work = (pac_workspace *)malloc(sizeof *work);
    int8_t *llrs = (int8_t *)malloc(FRAMES * N);
    uint8_t *payloads = (uint8_t *)malloc(FRAMES * PAC_PAYLOAD_BYTES);
    uint8_t payload[PAC_PAYLOAD_BYTES], codeword[PAC_CODEWORD_BYTES];
    uint32_t status[FRAMES];
    float values[N];
    int wrong = 0;

    fill(llrs, FRAMES * N);
    memset(llrs, -128, N);
    memset(llrs + N, 127, N);
    for (size_t frame = 2; frame < 20; frame++) { /* any floats, with infinities and NaNs */
        fill(values, sizeof values);
        QUANTIZE(values, llrs + frame * N);
    }
    for (size_t frame = 20; frame < 40; frame++) { /* codewords at full scale */
        fill(payload, sizeof payload);
        ENCODE(payload, codeword);
        for (size_t i = 0; i < N; i++) {
            const size_t bit = PAC_SYNC_BITS + i;
            llrs[frame * N + i] = (codeword[bit / 8] >> (bit % 8)) & 1 ? INT8_MIN : INT8_MAX;
        }
    }
    fill(work, sizeof *work);
    DECODE_BATCH(work, llrs, 0, payloads, status);
    DECODE_BATCH(work, llrs, FRAMES, payloads, status);
    for (size_t frame = 0; frame < FRAMES; frame++) {
        fill(work, sizeof *work);
        wrong |= DECODE(work, llrs + frame * N, payload) != status[frame];
        wrong |= memcmp(payload, payloads + frame * PAC_PAYLOAD_BYTES, sizeof payload) != 0;
        wrong |= frame >= 20 && frame < 40 && PAC_FLAGS(status[frame]) != 0;
    }
#if PAC_MASK_BITS
    uint16_t masks[FRAMES];
    fill(masks, sizeof masks);
    DECODE_BATCH_MASKED(work, llrs, masks, FRAMES, payloads, status);
    for (size_t frame = 0; frame < FRAMES; frame++) {
        wrong |= DECODE_MASKED(work, llrs + frame * N, masks[frame], payload) != status[frame];
    }
#ifdef PAC_CODES
    wrong |= !(pac_decode_masked_code(work, PAC_CODES, llrs, 0, payload) & PAC_NO_SUCH_CODE);
    wrong |= pac_encode_masked_code(PAC_CODES, payload, 0, codeword) != PAC_NO_SUCH_CODE;
    pac_decode_batch_masked_code(work, PAC_CODES, llrs, masks, FRAMES, payloads, status);
    wrong |= !(status[FRAMES - 1] & PAC_NO_SUCH_CODE);
#endif
#endif
#ifdef PAC_CODES
    wrong |= pac_decode_code(work, PAC_CODES, llrs, payload) != (PAC_NO_SUCH_CODE | PAC_MALFORMED);
    wrong |= pac_encode_code(PAC_CODES, payload, codeword) != PAC_NO_SUCH_CODE;
    wrong |= pac_quantize_code(~0u, values, llrs) != PAC_NO_SUCH_CODE;
    pac_decode_batch_code(work, PAC_CODES, llrs, FRAMES, payloads, status);
    wrong |= status[FRAMES - 1] != (PAC_NO_SUCH_CODE | PAC_MALFORMED);
#endif
#if PAC_SYNC_BITS
    wrong |= loses_frames(work);
#endif
    free(work);
    free(llrs);
    free(payloads);
    return wrong;
}
