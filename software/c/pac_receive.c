/* The receiver: finds the frames in an unframed stream by their sync word, and decodes them.
 *
 * It holds the latest PAC_FRAME_BITS values, and after each new value tests whether the oldest ones
 * are the sync word. Every window that passes starts a frame, even within another frame, so a false
 * start never hides a true one. */
#include "pac.h"

#include <string.h>

#include "receiver_tables.inc"

enum { BYTE_LIMIT = 127 };

static int magnitude_of(int value)
{
    return value < 0 ? -value : value;
}

/* The sum fits 16 bits, so the vector registers take many terms at once. */
static int32_t correlation_of(const int8_t *window)
{
    int16_t sum = 0;
    for (size_t i = 0; i < PAC_SYNC_BITS; i++) sum = (int16_t)(sum + window[i] * SIGNS[i]);
    return sum;
}

static int32_t energy_of(const int8_t *window)
{
    int32_t sum = 0;
    for (size_t i = 0; i < PAC_SYNC_BITS; i++) sum += window[i] * window[i];
    return sum;
}

/* Returns 1 if the window holds the word, -1 if it holds the inverted word, and otherwise 0.
 * `magnitude` is the sum of the window's magnitudes. Neither test depends on the gain. The first
 * limits the share of that sum which contradicts the word, and the second is the threshold on the
 * normalized correlation. No product reaches 2^29. */
static int polarity_of(const int8_t *window, int32_t magnitude)
{
    int32_t correlation, size;
    if (magnitude == 0) return 0;
    correlation = correlation_of(window);
    size = correlation < 0 ? -correlation : correlation;
    if (MAGNITUDE_SCALE * size < MAGNITUDE_WEIGHT * magnitude) return 0;
    if (ENERGY_SCALE * size * size < ENERGY_WEIGHT * energy_of(window)) return 0;
    return correlation < 0 ? -1 : 1;
}

/* Puts a value in the place of the oldest one, and moves the window on. */
static void hold(pac_receiver *receiver, int value)
{
    const unsigned oldest = receiver->oldest;
    int8_t *window = receiver->held + oldest;
    receiver->magnitude += magnitude_of(window[PAC_SYNC_BITS]) - magnitude_of(window[0]);
    receiver->oldest = oldest + 1 == PAC_FRAME_BITS ? 0 : oldest + 1;
    receiver->taken++;
    window[0] = window[PAC_FRAME_BITS] = (int8_t)(value < -BYTE_LIMIT ? -BYTE_LIMIT : value);
}

/* Decodes the values that are held. Returns 1 after filling in the `frame`, or 0 for a false start:
 * a flagged frame that begins inside the latest good one, whose data resembled the word. */
static int deliver(pac_receiver *receiver, pac_workspace *work, int polarity, pac_frame *frame)
{
    const int8_t *codeword = receiver->held + receiver->oldest + PAC_SYNC_BITS;
    pac_frame found;
    for (size_t i = 0; i < PAC_N; i++) receiver->llrs[i] = (int8_t)(polarity * codeword[i]);
    found.start = receiver->taken - PAC_FRAME_BITS;
    found.status = pac_decode(work, receiver->llrs, found.payload);
    if (PAC_FLAGS(found.status) == 0) {
        receiver->end_of_good = receiver->taken;
    } else if (found.start < receiver->end_of_good) {
        return 0;
    }
    if (polarity < 0) found.status |= PAC_INVERTED;
    *frame = found;
    return 1;
}

void pac_receiver_init(pac_receiver *receiver)
{
    memset(receiver, 0, sizeof *receiver);
}

int pac_receive(pac_receiver *receiver, pac_workspace *work, const int8_t **values, size_t *count,
                pac_frame *frame)
{
    const int8_t *next = *values;
    size_t left = *count;
    int has_frame = 0;
    for (; left > 0 && !has_frame; left--) {
        int polarity;
        hold(receiver, *next++);
        polarity = polarity_of(receiver->held + receiver->oldest, receiver->magnitude);
        /* Until a whole frame has come, the window has zeros that are no part of the stream. */
        if (polarity != 0 && receiver->taken >= PAC_FRAME_BITS) {
            has_frame = deliver(receiver, work, polarity, frame);
        }
    }
    *values = next;
    *count = left;
    return has_frame;
}
