/* A frame's way in and out: gain, the randomizer, rate recovery, and the payload with its status. */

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

#if HAS_RATE_RECOVERY

static inline void add_copy(pac_llr *RESTRICT sums, const int8_t *RESTRICT llrs, pac_llr negate,
                            size_t run)
{
    VECTOR_LOOP
    for (size_t j = 0; j < run; j++) {
        const pac_llr llr = negate_if(saturate(llrs[j], CHANNEL_LIMIT), negate);
        sums[j] = saturate((pac_llr)(sums[j] + llr), CHANNEL_LIMIT);
    }
}

/* Takes runs of `llrs` to their positions in the mother code, and removes any randomizer. The copies
 * of a repeated bit are added in the order of their arrival, and each sum saturates. */
static inline void recover_rate(const code_tables *code, const int8_t *llrs, pac_llr *channel,
                                size_t run)
{
    const size_t length = run << code->levels;
    if (code->is_shortened) {
        for (size_t i = 0; i < length; i++) channel[i] = CHANNEL_LIMIT;
        for (unsigned i = 0; i < code->n; i++) {
            memset(channel + code->positions[i] * run, 0, run * sizeof *channel);
        }
    } else {
        memset(channel, 0, length * sizeof *channel);
    }
    for (unsigned i = 0; i < code->n; i++) {
#if PAC_HAS_RANDOMIZER
        const pac_llr negate = (pac_llr)-(int)bit_at(RANDOMIZER, i);
#else
        const pac_llr negate = 0;
#endif
        add_copy(channel + code->positions[i] * run, llrs + i * run, negate, run);
    }
}

#endif

static uint32_t status_of(uint32_t cycles, uint32_t flags)
{
    return (cycles << 8) | flags;
}

/* Returns the check bits in which the `data` differ from their payload's CRC, the last in bit 0. */
static inline uint32_t crc_mismatch(const data_format *format, const uint8_t *data, uint32_t mask)
{
    const uint32_t crc = crc_of(format, data) ^ mask;
    uint32_t mismatch = 0;
    for (unsigned i = 0; i < format->crc_width; i++) {
        const unsigned found = bit_at(data, format->payload_bits + i);
        mismatch = (mismatch << 1) | (found ^ crc_bit(format, crc, i));
    }
    return mismatch;
}

/* Takes the payload out of the `data` bits that a search has found, and returns the status. */
static inline uint32_t finish_frame(const code_tables *code, const uint8_t *data, uint32_t mask,
                                    uint32_t cycles, uint8_t *payload)
{
    const data_format *format = &code->format;
    const unsigned whole_bytes = format->payload_bits / 8u;
    const unsigned spare_bits = format->payload_bits % 8u;
    const uint32_t flags = crc_mismatch(format, data, mask) ? PAC_CRC_FAILED : 0;
    memset(payload, 0, PAC_PAYLOAD_BYTES);
    memcpy(payload, data, whole_bytes);
    if (spare_bits != 0) {
        payload[whole_bytes] = (uint8_t)(data[whole_bytes] & ((1u << spare_bits) - 1u));
    }
    return status_of(cycles, flags);
}
