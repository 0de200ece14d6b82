/* Bits, the CRC and the convolution. */

/* The data bits of a code: a payload, and after it any CRC. */
typedef struct {
    uint32_t crc_polynomial; /* without its top term */
    uint32_t crc_initial;
    uint32_t crc_final;
    uint16_t payload_bits;
    uint8_t crc_width;   /* 0 if there is no CRC */
    uint8_t crc_padding; /* zeros that enter the CRC after the payload, and are not sent */
#if PAC_MASK_BITS
    uint8_t has_mask;
    uint16_t design_mask;
#endif
#if HAS_PERMUTED_DATA
    const uint16_t *places; /* for each data index from the lowest up, its bit of the data */
#endif
} data_format;

static unsigned bit_at(const uint8_t *bytes, unsigned index)
{
    return ((unsigned)bytes[index / 8] >> (index % 8)) & 1u;
}

/* Sets a bit, which must have been 0, to `bit`. */
static void put_bit(uint8_t *bytes, unsigned index, unsigned bit)
{
    bytes[index / 8] = (uint8_t)(bytes[index / 8] | (bit << (index % 8)));
}

/* Returns which bit of the data is carried by the data index that has `rank` others below it. */
static inline unsigned place_of(const data_format *format, unsigned rank)
{
#if HAS_PERMUTED_DATA
    return format->places[rank];
#else
    (void)format;
    return rank;
#endif
}

/* Returns what is XORed onto a frame's CRC: the caller's mask, or the design's if `masks` is null. */
static inline uint32_t crc_mask(const data_format *format, const uint16_t *masks, size_t frame)
{
#if PAC_MASK_BITS
    if (format->has_mask) return masks ? masks[frame] : format->design_mask;
#else
    (void)format, (void)masks, (void)frame;
#endif
    return 0;
}

static inline uint32_t crc_step(const data_format *format, uint32_t crc, unsigned bit)
{
    const uint32_t feedback = ((crc >> (format->crc_width - 1)) ^ bit) & 1u;
    return (crc << 1) ^ (format->crc_polynomial * feedback);
}

/* Returns the payload's CRC in the low bits, or 0 if there is none. Its top bit is sent first. */
static uint32_t crc_of(const data_format *format, const uint8_t *payload)
{
    uint32_t crc = format->crc_initial;
    if (format->crc_width == 0) return 0;
    for (unsigned i = 0; i < format->payload_bits; i++) {
        crc = crc_step(format, crc, bit_at(payload, i));
    }
#if HAS_CRC_PADDING
    for (unsigned i = 0; i < format->crc_padding; i++) crc = crc_step(format, crc, 0);
#endif
    return crc ^ format->crc_final;
}

/* Returns the bit of `crc` that is sent `index` places after the payload. */
static unsigned crc_bit(const data_format *format, uint32_t crc, unsigned index)
{
    return (unsigned)(crc >> (format->crc_width - 1u - index)) & 1u;
}

/* Adds the carrier bit v to the convolution. Bit j of `taps` is the coefficient c_j. Bit j of the
 * state is the output j places ahead, so bit 0 of the result is the output for v itself. */
static uint32_t convolve(uint32_t state, unsigned v, uint32_t taps)
{
    return state ^ (taps * v);
}
