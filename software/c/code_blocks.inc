/* Segmentation: a frame of several code blocks, which are searched one after the other. */

#define MOST_CYCLES UINT32_C(0xffffff) /* that a status can hold */

/* Returns every flag of the code blocks, and the sum of their cycles. The zeros that fill the first
 * block are no part of the payload. */
static uint32_t decode_blocks(const code_tables *code, pac_workspace *work, const int8_t *llrs,
                              uint8_t *payload)
{
    const unsigned block_bits = code->format.payload_bits;
    const unsigned filler_bits = PAC_CODE_BLOCKS * block_bits - PAC_PAYLOAD_BITS;
    const uint32_t mask = crc_mask(&code->format, NULL, 0);
    uint32_t flags = 0;
    uint32_t cycles = 0;
    unsigned found = 0;
    memset(payload, 0, PAC_PAYLOAD_BYTES);
    for (unsigned block = 0; block < PAC_CODE_BLOCKS; block++, llrs += code->n) {
        uint8_t part[PAC_PAYLOAD_BYTES];
        const uint32_t status = decode_frame(code, work, llrs, mask, part);
        flags |= PAC_FLAGS(status);
        cycles += PAC_CYCLES(status);
        for (unsigned i = block == 0 ? filler_bits : 0; i < block_bits; i++) {
            put_bit(payload, found++, bit_at(part, i));
        }
    }
    if (flags & PAC_GAVE_UP) memset(payload, 0, PAC_PAYLOAD_BYTES);
    return status_of(cycles < MOST_CYCLES ? cycles : MOST_CYCLES, flags);
}
