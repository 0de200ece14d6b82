/* A frame's way in and out: automatic gain, the randomizer, and the payload with its status. */

#if PAC_AUTO_GAIN

static uint32_t magnitude_of(int8_t llr)
{
    if (llr < -BYTE_LIMIT) return BYTE_LIMIT;
    return (uint32_t)(llr < 0 ? -llr : llr);
}

/* Scales a frame so that its mean magnitude is that of true LLRs, and saturates it. */
static void apply_gain(const code_tables *code, const int8_t *llrs, int8_t *scaled)
{
    const gain_step *gain = code->gains;
    uint32_t total = 0;
    for (unsigned i = 0; i < code->n; i++) total += magnitude_of(llrs[i]);
    while (total >= gain->below) gain++;
    for (unsigned i = 0; i < code->n; i++) {
        const uint32_t half = (UINT32_C(1) << gain->shift) / 2;
        const uint32_t exact = (magnitude_of(llrs[i]) * gain->factor + half) >> gain->shift;
        const int magnitude = exact < CHANNEL_LIMIT ? (int)exact : CHANNEL_LIMIT;
        scaled[i] = (int8_t)(llrs[i] < 0 ? -magnitude : magnitude);
    }
}

#endif

#if PAC_HAS_RANDOMIZER

/* Removes the randomizer from `n` runs of LLRs. The gain and the saturation before it treat both
 * signs alike, and have left no -128, which a byte could not negate. */
static inline void derandomize(pac_llr *llrs, unsigned n, size_t run)
{
    for (unsigned i = 0; i < n; i++, llrs += run) {
        const pac_llr mask = (pac_llr)-(int)bit_at(RANDOMIZER, i);
        VECTOR_LOOP
        for (size_t j = 0; j < run; j++) llrs[j] = negate_if(llrs[j], mask);
    }
}

#endif

static uint32_t status_of(uint32_t cycles, uint32_t flags)
{
    return (cycles << 8) | flags;
}

/* Takes the payload out of the `data` bits that a search has found, and returns the status. */
static inline uint32_t finish_frame(const code_tables *code, const uint8_t *data, uint32_t cycles,
                                    uint8_t *payload)
{
    const data_format *format = &code->format;
    const unsigned whole_bytes = format->payload_bits / 8u;
    const unsigned spare_bits = format->payload_bits % 8u;
    const uint32_t crc = crc_of(format, data);
    memset(payload, 0, PAC_PAYLOAD_BYTES);
    memcpy(payload, data, whole_bytes);
    if (spare_bits != 0) {
        payload[whole_bytes] = (uint8_t)(data[whole_bytes] & ((1u << spare_bits) - 1u));
    }
    for (unsigned i = 0; i < format->crc_width; i++) {
        if (bit_at(data, format->payload_bits + i) != crc_bit(format, crc, i)) {
            return status_of(cycles, PAC_CRC_FAILED);
        }
    }
    return status_of(cycles, 0);
}
