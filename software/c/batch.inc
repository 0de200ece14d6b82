/* Successive cancellation of many frames side by side, which settles most frames without a search.
 *
 * Until a search first backtracks, it is successive cancellation, and so the same work for every
 * frame. It backtracks exactly when its path metric falls below the floor: the best metric among
 * the rejected branches, rounded down to a multiple of delta.
 *
 * Each LLR or bit is a run of FRAMES values here. The subtree of `size` bits that is being decoded
 * has its LLRs in the runs from `size` to 2 * `size` - 1. */

#if PAC_VECTORS

enum { FRAMES = PAC_BATCH_FRAMES, FRAME_BITS = 5, SHUFFLED_RUN = 16 };

/* The state of each frame's path. */
typedef struct {
    pac_metric metric[FRAMES];
    pac_metric floor[FRAMES];
    pac_metric backtracks[FRAMES];
} paths;

static inline void interleave(int8_t *RESTRICT out, const int8_t *RESTRICT a,
                              const int8_t *RESTRICT b)
{
    VECTOR_LOOP
    for (size_t i = 0; i < SHUFFLED_RUN; i++) {
        out[2 * i] = a[i];
        out[2 * i + 1] = b[i];
    }
}

static inline void saturate_run(pac_llr *RESTRICT out, const int8_t *RESTRICT llrs)
{
    VECTOR_LOOP
    for (size_t i = 0; i < FRAMES; i++) out[i] = saturate(llrs[i], CHANNEL_LIMIT);
}

/* Puts the channel's LLRs of FRAMES frames into the top of the tree. */
static inline void load_batch(const code_tables *code, pac_workspace *work, const int8_t *llrs)
{
    const size_t length = (size_t)1 << code->levels;
    const size_t half = (size_t)code->n * FRAMES / 2;
    pac_llr *channel = work->batch.llrs + length * FRAMES;
#if PAC_AUTO_GAIN
    int8_t *scaled = work->batch.transposing[1];
    for (size_t i = 0; i < FRAMES; i++) apply_gain(code, llrs + i * code->n, scaled + i * code->n);
    llrs = scaled;
#endif
    /* Each perfect shuffle moves one bit of the frame's number from the top of an address to the
     * bottom. So FRAME_BITS shuffles turn [frame][position] into [position][frame]. */
    for (unsigned round = 0; round < FRAME_BITS; round++) {
        int8_t *out = work->batch.transposing[round % 2];
        for (size_t i = 0; i < half; i += SHUFFLED_RUN) {
            interleave(out + 2 * i, llrs + i, llrs + half + i);
        }
        llrs = out;
    }
#if HAS_RATE_RECOVERY
    if (code->positions) {
        recover_rate(code, llrs, channel, FRAMES);
        return;
    }
#endif
    for (size_t i = 0; i < (size_t)code->first * FRAMES; i++) channel[i] = 0;
    for (size_t i = 0; i < code->n; i++) {
        saturate_run(channel + (code->first + i) * FRAMES, llrs + i * FRAMES);
    }
#if PAC_HAS_RANDOMIZER
    derandomize(channel + (size_t)code->first * FRAMES, code->n, FRAMES);
#endif
    for (size_t i = ((size_t)code->first + code->n) * FRAMES; i < length * FRAMES; i++) {
        channel[i] = LLR_LIMIT;
    }
}

/* Computes the LLRs of the subtrees that begin with `node`, down to the node itself. */
static inline void descend_batch(pac_workspace *work, const tree_node *node)
{
    for (int level = node->top; level >= node->level; level--) {
        const size_t size = (size_t)FRAMES << level;
        const pac_llr *a = work->batch.llrs + 2 * size;
        const pac_llr *b = a + size;
        pac_llr *out = work->batch.llrs + size;
        if ((node->start >> level) & 1) {
            const size_t left = (size_t)(node->start >> (level + 1)) * 2 * size;
            const pac_llr *sums = work->batch.sums + left;
            const pac_llr limit = level >= BLOCK_LEVEL ? LLR_LIMIT : BLOCK * LLR_LIMIT;
            for (size_t i = 0; i < size; i += FRAMES) {
                g_run(out + i, a + i, b + i, sums + i, limit, FRAMES);
            }
        } else {
            for (size_t i = 0; i < size; i += FRAMES) f_run(out + i, a + i, b + i, FRAMES);
        }
    }
}

static inline void xor_into(pac_llr *RESTRICT out, const pac_llr *RESTRICT bits)
{
    VECTOR_LOOP
    for (size_t i = 0; i < FRAMES; i++) out[i] = (pac_llr)(out[i] ^ bits[i]);
}

/* Joins the words of two subtrees of `size` bits, the first at `left`, into their parent's word. */
static inline void butterflies(pac_llr *left, size_t size)
{
    for (size_t i = 0; i < size; i++) xor_into(left + i * FRAMES, left + (size + i) * FRAMES);
}

static inline void add_penalties(pac_llr *RESTRICT of_zero, pac_llr *RESTRICT of_one,
                                 const pac_llr *RESTRICT llrs, const pac_llr *RESTRICT word)
{
    VECTOR_LOOP
    for (size_t i = 0; i < FRAMES; i++) {
        const pac_llr agreement = negate_if(llrs[i], word[i]);
        of_zero[i] = (pac_llr)(of_zero[i] + larger((pac_llr)-agreement, 0));
        of_one[i] = (pac_llr)(of_one[i] + larger(agreement, 0));
    }
}

/* Adds a branch metric to each path, and notes the paths that fall below their floor. */
static inline void advance(paths *RESTRICT all, pac_metric bias, const pac_llr *RESTRICT penalty)
{
    VECTOR_LOOP
    for (size_t i = 0; i < FRAMES; i++) {
        all->metric[i] = (pac_metric)(all->metric[i] + bias - penalty[i]);
        all->backtracks[i] = (pac_metric)(all->backtracks[i] | (all->metric[i] < all->floor[i]));
    }
}

/* Takes each path along the better branch of a node with data, and gives its data bit as a mask. */
static inline void choose(paths *RESTRICT all, pac_metric bias, pac_metric delta,
                          const pac_llr *RESTRICT of_zero, const pac_llr *RESTRICT of_one,
                          pac_llr *RESTRICT v)
{
    pac_llr least[FRAMES];
    pac_metric rejected[FRAMES];
    VECTOR_LOOP
    for (size_t i = 0; i < FRAMES; i++) {
        /* To take the rejected branch, a threshold must admit both that branch and the node. */
        const pac_metric other = (pac_metric)(bias - larger(of_zero[i], of_one[i]));
        rejected[i] = (pac_metric)(all->metric[i] + (other < 0 ? other : 0));
        least[i] = smaller(of_zero[i], of_one[i]);
        v[i] = (pac_llr)-(of_one[i] < of_zero[i]);
    }
    advance(all, bias, least);
    VECTOR_LOOP
    for (size_t i = 0; i < FRAMES; i++) {
        const pac_metric rounded = (pac_metric)round_down(rejected[i], delta);
        all->floor[i] = all->floor[i] > rounded ? all->floor[i] : rounded;
    }
}

static inline void put_bits(uint8_t *RESTRICT bytes, const pac_llr *RESTRICT v, uint8_t place)
{
    VECTOR_LOOP
    for (size_t i = 0; i < FRAMES; i++) bytes[i] = (uint8_t)(bytes[i] | ((uint8_t)v[i] & place));
}

/* Decides one node in every frame. `rank` counts the earlier nodes that have data. */
static inline void decide_batch(const code_tables *code, pac_workspace *work, const tree_node *node,
                                unsigned rank, paths *all)
{
    const size_t size = (size_t)1 << node->level;
    const pac_llr *llrs = work->batch.llrs + size * FRAMES;
    pac_llr *u = work->batch.u + (size_t)node->start * FRAMES;
    pac_llr *word = work->batch.sums + (size_t)node->start * FRAMES;
    pac_llr of_zero[FRAMES] = {0};
    pac_llr of_one[FRAMES] = {0};
    pac_llr v[FRAMES];
    unsigned place;

    /* u holds what the earlier data bits contribute, so this is the word for the data bit 0. */
    for (size_t i = 0; i < size; i++) memcpy(word + i * FRAMES, u + i * FRAMES, sizeof v);
    for (size_t half = 1; half < size; half *= 2) {
        for (size_t i = 0; i < size; i += 2 * half) butterflies(word + i * FRAMES, half);
    }
    for (size_t i = 0; i < size; i++) {
        add_penalties(of_zero, of_one, llrs + i * FRAMES, word + i * FRAMES);
    }
    if (!node->has_data) {
        advance(all, (pac_metric)node->bias, of_zero);
        return;
    }
    choose(all, (pac_metric)node->bias, (pac_metric)code->delta, of_zero, of_one, v);
    place = place_of(&code->format, rank);
    put_bits(work->batch.data[place / 8], v, (uint8_t)(1u << (place % 8)));
    for (size_t i = 0; i < size; i++) xor_into(word + i * FRAMES, v); /* a 1 complements the word */
    u += size * FRAMES;
    for (uint32_t taps = code->taps >> 1; taps != 0; taps >>= 1, u += FRAMES) {
        if (taps & 1u) xor_into(u, v);
    }
#if HAS_PARITY_BITS
    for (unsigned i = 0; i < code->parity_term_count; i++) {
        const parity_term *term = &code->parity_terms[i];
        if (code->nodes + term->node == node) xor_into(work->batch.u + term->index * FRAMES, v);
    }
#endif
}

/* Decodes FRAMES frames, and searches only those on which a search would backtrack. */
static void decode_side_by_side(const code_tables *code, pac_workspace *work, const int8_t *llrs,
                                const uint16_t *masks, uint8_t *payloads, uint32_t *status)
{
    paths all;
    unsigned rank = 0;
    for (size_t i = 0; i < FRAMES; i++) {
        all.metric[i] = 0;
        all.floor[i] = NO_METRIC;
        all.backtracks[i] = 0;
    }
    load_batch(code, work, llrs);
    memset(work->batch.u, 0, (((size_t)1 << code->levels) + 32) * FRAMES * sizeof(pac_llr));
    memset(work->batch.sums, 0, (size_t)code->nodes[0].start * FRAMES * sizeof(pac_llr));
    memset(work->batch.data, 0, sizeof work->batch.data);

    for (const tree_node *node = code->nodes; node < code->nodes + code->node_count; node++) {
        size_t start = node->start;
        descend_batch(work, node);
        decide_batch(code, work, node, rank, &all);
        rank += node->has_data;
        /* A right child completes its parent. */
        for (size_t size = (size_t)1 << node->level; start & size; size *= 2) {
            start -= size;
            butterflies(work->batch.sums + start * FRAMES, size);
        }
    }

    for (size_t frame = 0; frame < FRAMES; frame++) {
        uint8_t *payload = payloads + frame * PAC_PAYLOAD_BYTES;
        const uint32_t mask = crc_mask(&code->format, masks, frame);
        int needs_search = all.backtracks[frame];
        if (!needs_search) {
            uint8_t data[PAC_DATA_BYTES];
            for (size_t i = 0; i < PAC_DATA_BYTES; i++) data[i] = work->batch.data[i][frame];
            status[frame] = finish_frame(code, data, mask, code->min_cycles, payload);
#if HAS_CRC_TRIES
            needs_search = code->crc_tries > 1 && (status[frame] & PAC_CRC_FAILED);
#endif
        }
        if (needs_search) {
            status[frame] = decode_frame(code, work, llrs + frame * code->n, mask, payload);
        }
    }
}

#endif

/* Decodes any number of frames. Null `masks` stand for the design's. */
static void decode_frames(const code_tables *code, pac_workspace *work, const int8_t *llrs,
                          const uint16_t *masks, size_t frames, uint8_t *payloads, uint32_t *status)
{
    size_t i = 0;
#if PAC_VECTORS
    for (; frames - i >= FRAMES; i += FRAMES) {
        decode_side_by_side(code, work, llrs + i * code->n, masks ? masks + i : NULL,
                            payloads + i * PAC_PAYLOAD_BYTES, status + i);
    }
#endif
    for (; i < frames; i++) {
        status[i] = decode_frame(code, work, llrs + i * code->n, crc_mask(&code->format, masks, i),
                                 payloads + i * PAC_PAYLOAD_BYTES);
    }
}
