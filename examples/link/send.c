/* The transmitter: reads a text, and writes the frames that carry it, with one bit in each byte. */
#include <stdio.h>

#include "pac.h"

enum { IDLE_FRAMES = 10 };

static void send_frame(const uint8_t *payload)
{
    uint8_t frame[PAC_CODEWORD_BYTES];
    pac_encode(payload, frame);
    for (int i = 0; i < PAC_FRAME_BITS; i++) putchar((frame[i / 8] >> (i % 8)) & 1);
}

/* Idle frames let the demodulator's loops lock before the text, and empty its filters after it.
 * Their payload is all zeros, and the randomizer gives them the transitions that the loops need. */
static void send_idle_frames(void)
{
    const uint8_t zeros[PAC_PAYLOAD_BYTES] = {0};
    for (int i = 0; i < IDLE_FRAMES; i++) send_frame(zeros);
}

int main(void)
{
    send_idle_frames();
    for (;;) {
        uint8_t payload[PAC_PAYLOAD_BYTES] = {0}; /* zeros fill up the last frame */
        if (fread(payload, 1, sizeof payload, stdin) == 0) break;
        send_frame(payload);
    }
    send_idle_frames();
    return 0;
}
