/* Turns floating-point values into the decoder's LLRs. No other file needs floating point. */
#include "pac.h"

#include <float.h>

/* The tables of one code. */
typedef struct {
    double scale; /* quantizer steps per nat; with automatic gain, the mean magnitude to aim for */
    uint16_t n;
} code_tables;

#include "quantizer_tables.inc"

static double magnitude_of(double value)
{
    if (value < 0) return -value;
    return value > 0 ? value : 0; /* which takes in a value that is not a number */
}

/* Returns `value` times `scale`, rounded half away from zero, and saturated to `limit`. */
static int8_t quantize_value(double value, double scale, int limit)
{
    const double magnitude = magnitude_of(value) * scale;
    int rounded = limit;
    if (magnitude < limit) {
        rounded = (int)magnitude;
        if (magnitude - rounded >= 0.5) rounded++;
    }
    return (int8_t)(value < 0 ? -rounded : rounded);
}

#if PAC_AUTO_GAIN

static int is_byte(double value)
{
    return value >= INT8_MIN && value <= INT8_MAX && magnitude_of(value - (int)value) <= 0;
}

/* A frame of whole numbers that fit a byte stays as it is. Any other is scaled to a mean magnitude
 * that the decoder's automatic gain takes well. An infinite value has no part in that mean. */
static double scale_of(const code_tables *code, const float *values)
{
    double total = 0;
    int are_bytes = 1;
    for (unsigned i = 0; i < code->n; i++) {
        const double magnitude = magnitude_of((double)values[i]);
        if (magnitude <= (double)FLT_MAX) total += magnitude;
        are_bytes = are_bytes && is_byte((double)values[i]);
    }
    return are_bytes || total <= 0 ? 1 : code->scale * code->n / total;
}

#endif

static void quantize_frame(const code_tables *code, const float *values, int8_t *llrs)
{
#if PAC_AUTO_GAIN
    const double scale = scale_of(code, values);
#else
    const double scale = code->scale;
#endif
    for (unsigned i = 0; i < code->n; i++) {
        llrs[i] = quantize_value((double)values[i], scale, QUANTIZER_LIMIT);
    }
}

#ifndef PAC_CODES

void pac_quantize(const float *values, int8_t *llrs)
{
    quantize_frame(&CODES[0], values, llrs);
}

#if PAC_SYNC_BITS

void pac_quantize_stream(const float *values, size_t count, float factor, int8_t *bytes)
{
    for (size_t i = 0; i < count; i++) {
        bytes[i] = quantize_value((double)values[i] * (double)factor, 1, INT8_MAX);
    }
}

#endif

#else

uint32_t pac_quantize_code(unsigned code, const float *values, int8_t *llrs)
{
    if (code >= PAC_CODES) return PAC_NO_SUCH_CODE;
    quantize_frame(&CODES[code], values, llrs);
    return 0;
}

#endif
