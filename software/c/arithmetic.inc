/* The fixed-point arithmetic on LLRs.
 *
 * Each value is cast back to pac_llr at once, and each loop over a run has a constant length. GCC
 * and Clang then turn such a loop into a few narrow vector instructions, from -O2 on. */

#if defined(__cplusplus) || defined(_MSC_VER)
#define RESTRICT __restrict
#else
#define RESTRICT restrict
#endif

/* Both compilers would unroll a short loop first, and then often fail to vectorize it. */
#if defined(__clang__)
#define VECTOR_LOOP _Pragma("clang loop unroll(disable)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define VECTOR_LOOP _Pragma("GCC unroll 1")
#else
#define VECTOR_LOOP
#endif

enum { BLOCK = 4, BLOCK_LEVEL = 2, LONGEST_RUN = 32, BYTE_LIMIT = 127 };

static inline pac_llr smaller(pac_llr a, pac_llr b)
{
    return a < b ? a : b;
}

static inline pac_llr larger(pac_llr a, pac_llr b)
{
    return a > b ? a : b;
}

static inline pac_llr saturate(pac_llr value, pac_llr limit)
{
    return smaller(larger(value, (pac_llr)-limit), limit);
}

/* Returns `value` if `mask` is 0, and its negative if `mask` is -1. */
static inline pac_llr negate_if(pac_llr value, pac_llr mask)
{
    return (pac_llr)((value ^ mask) - mask);
}

/* Returns the LLR of the XOR of two bits, by the min-sum rule: sign(a) sign(b) min(|a|, |b|). */
static inline pac_llr f(pac_llr a, pac_llr b)
{
    return larger(smaller(a, b), (pac_llr)-larger(a, b));
}

/* Returns the LLR of the second bit, once the XOR of the two is known as the mask `sum`. */
static inline pac_llr g(pac_llr a, pac_llr b, pac_llr sum)
{
    return (pac_llr)(b + negate_if(a, sum));
}

static inline void f_run(pac_llr *RESTRICT out, const pac_llr *RESTRICT a,
                         const pac_llr *RESTRICT b, size_t count)
{
    VECTOR_LOOP
    for (size_t i = 0; i < count; i++) out[i] = f(a[i], b[i]);
}

static inline void g_run(pac_llr *RESTRICT out, const pac_llr *RESTRICT a,
                         const pac_llr *RESTRICT b, const pac_llr *RESTRICT sums, pac_llr limit,
                         size_t count)
{
    VECTOR_LOOP
    for (size_t i = 0; i < count; i++) out[i] = saturate(g(a[i], b[i], sums[i]), limit);
}

static inline void xor_run(pac_llr *RESTRICT out, const pac_llr *RESTRICT a,
                           const pac_llr *RESTRICT b, size_t count)
{
    VECTOR_LOOP
    for (size_t i = 0; i < count; i++) out[i] = (pac_llr)(a[i] ^ b[i]);
}

/* Runs `statement` over `size` values, a power of two from 4 up. The statement finds its part of
 * them in `at` and `count`, and `count` is a constant each time. */
#define FOR_RUNS(size, statement)                                                                  \
    do {                                                                                           \
        size_t at = 0;                                                                             \
        if ((size) == 4) {                                                                         \
            const size_t count = 4;                                                                \
            statement;                                                                             \
        } else if ((size) == 8) {                                                                  \
            const size_t count = 8;                                                                \
            statement;                                                                             \
        } else if ((size) == 16) {                                                                 \
            const size_t count = 16;                                                               \
            statement;                                                                             \
        } else {                                                                                   \
            const size_t count = LONGEST_RUN;                                                      \
            for (; at < (size); at += count) statement;                                            \
        }                                                                                          \
    } while (0)

/* Returns the highest multiple of `delta`, a power of two, that is not above `metric`. */
static inline int32_t round_down(int32_t metric, int32_t delta)
{
    return metric & -delta;
}
