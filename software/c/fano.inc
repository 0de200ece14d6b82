/* The Fano search of one frame.
 *
 * The search moves over nodes: Rate-0 and repetition subtrees within a block of four bits. Every
 * subtree above the blocks keeps its LLRs and partial sums, which depend only on earlier bits, so
 * backtracking has nothing to undo.
 *
 * The textbook algorithm often backtracks, finds no other branch above the threshold, lowers the
 * threshold, and walks forward to where it was. Here each node knows its detour: the highest
 * threshold at which backtracking reaches another branch. A higher threshold is lowered on the
 * spot. The paths that are tried, and the answer, are the same.
 *
 * With several CRC tries, a complete path that fails its CRC is a blocked move. Fano's algorithm
 * walks a path again at each lower threshold, so only first visits count as tries.
 *
 * Bit j of the convolution's state is the bit of u that comes j places later, if no more data bits
 * are 1. The cycles are those of the hardware core, which takes one step of one or more nodes in
 * each clock. They change nothing but the timeout. */

/* The core's pipeline takes this long to fill, at the start and after backtracking. */
enum { REFILL_CYCLES = 3 };

/* Puts the channel's LLRs into the top row of the tree. */
static void load_channel(const code_tables *code, pac_workspace *work, const int8_t *llrs)
{
    pac_llr *channel = work->llrs[code->levels - BLOCK_LEVEL];
    const size_t end = (size_t)code->first + code->n;
    const size_t length = (size_t)1 << code->levels;
#if PAC_AUTO_GAIN
#if PAC_MAX_N > PAC_TREE_LENGTH
    int8_t *scaled = work->scaled;
#else
    int8_t *scaled = (int8_t *)work->sums; /* which is free until the search begins */
#endif
    apply_gain(code, llrs, scaled);
    llrs = scaled;
#endif
#if HAS_RATE_RECOVERY
    if (code->positions) {
        recover_rate(code, llrs, channel, 1);
        return;
    }
#endif
    for (size_t i = 0; i < code->first; i++) channel[i] = 0; /* punctured */
    for (size_t i = 0; i < code->n; i++) {
        channel[code->first + i] = saturate(llrs[i], CHANNEL_LIMIT);
    }
#if PAC_HAS_RANDOMIZER
    derandomize(channel + code->first, code->n, 1);
#endif
    for (size_t i = end; i < length; i++) channel[i] = LLR_LIMIT; /* shortened */
}

/* Sets the search to the root. */
static void begin_search(pac_workspace *work)
{
    /* The blocks before the first node are frozen, so their partial sums are 0. */
    memset(work->sums, 0, sizeof work->sums);
    work->path[0].state = 0;
    work->path[0].metric = 0;
    work->path[0].detour = NO_METRIC;
    work->path[0].block_u = 0;
}

/* Computes the LLRs of the subtrees that begin with `node`, down to the node's block. */
static inline void descend(pac_workspace *work, const tree_node *node)
{
    for (int row = node->top - BLOCK_LEVEL; row >= 0; row--) {
        const size_t size = (size_t)BLOCK << row;
        const size_t left = node->start & ~(2 * size - 1);
        const pac_llr *a = work->llrs[row + 1] + left;
        const pac_llr *b = a + size;
        if (node->start & size) {
            pac_llr *out = work->llrs[row] + left + size;
            const pac_llr *sums = work->sums[row] + left;
            /* This macro defines `at` and `count`. */
            FOR_RUNS(size, g_run(out + at, a + at, b + at, sums + at, LLR_LIMIT, count));
        } else {
            pac_llr *out = work->llrs[row] + left;
            FOR_RUNS(size, f_run(out + at, a + at, b + at, count));
        }
    }
}

/* Returns the bit `index` of `bits` as a mask: 0 or -1. */
static inline pac_llr mask_of(uint32_t bits, unsigned index)
{
    return (pac_llr)-(int)((bits >> index) & 1u);
}

/* Returns x = u P for a block, or for a node within one. */
static inline uint32_t block_word(uint32_t u)
{
    u ^= (u >> 1) & 0x5u;
    return u ^ (u >> 2);
}

/* Stores the partial sums of the largest subtree that ends with the block at `start`. */
static inline void ascend(pac_workspace *work, size_t start, uint32_t word)
{
    unsigned top = 0;
    while (start & ((size_t)BLOCK << top)) top++;
    for (unsigned i = 0; i < BLOCK; i++) work->sums[top][start + i] = mask_of(word, i);
    /* Each right child is in its place already, and its left sibling is added in front of it. */
    for (unsigned row = 0; row < top; row++) {
        const size_t size = (size_t)BLOCK << row;
        const pac_llr *right = work->sums[top] + start;
        const pac_llr *left = work->sums[row] + start - size;
        pac_llr *out = work->sums[top] + start - size;
        FOR_RUNS(size, xor_run(out + at, left + at, right + at, count));
        start -= size;
    }
}

/* The penalties of a node's two words: the sums of |LLR| where the LLRs contradict them. */
typedef struct {
    int32_t of_zero; /* the word that the data bit 0 gives */
    int32_t of_one;  /* its complement */
} penalties;

static inline void add_penalty(penalties *total, pac_llr llr, uint32_t word, unsigned index)
{
    const pac_llr agreement = negate_if(llr, mask_of(word, index));
    total->of_zero += larger((pac_llr)-agreement, 0);
    total->of_one += larger(agreement, 0);
}

/* Returns a node's penalties from the four `llrs` of its block, within which nothing saturates. */
static inline penalties penalties_of(const tree_node *node, const pac_visit *here,
                                     const pac_llr *llrs)
{
    penalties total = {0, 0};
    pac_llr a, b;
    if (node->level == BLOCK_LEVEL) {
        const uint32_t word = block_word(here->state & 0xfu);
        for (unsigned i = 0; i < BLOCK; i++) add_penalty(&total, llrs[i], word, i);
        return total;
    }
    if (node->start & 2u) {
        const uint32_t first_pair = block_word(here->block_u & 0x3u);
        a = g(llrs[0], llrs[2], mask_of(first_pair, 0));
        b = g(llrs[1], llrs[3], mask_of(first_pair, 1));
    } else {
        a = f(llrs[0], llrs[2]);
        b = f(llrs[1], llrs[3]);
    }
    if (node->level == 1) {
        const uint32_t word = block_word(here->state & 0x3u);
        add_penalty(&total, a, word, 0);
        add_penalty(&total, b, word, 1);
    } else if (node->start & 1u) {
        const unsigned previous_offset = (node->start & 3u) - 1u;
        add_penalty(&total, g(a, b, mask_of(here->block_u, previous_offset)), here->state, 0);
    } else {
        add_penalty(&total, f(a, b), here->state, 0);
    }
    return total;
}

/* Finds the path metrics after a node's two branches. A tie goes to the data bit 0. */
static inline void evaluate(pac_workspace *work, const tree_node *node, pac_visit *here)
{
    const int32_t unpenalized = here->metric + node->bias;
    penalties found;
    descend(work, node);
    found = penalties_of(node, here, work->llrs[0] + (node->start & ~(BLOCK - 1u)));
    if (node->has_data) {
        const int32_t least = found.of_one < found.of_zero ? found.of_one : found.of_zero;
        here->best_bit = found.of_one < found.of_zero;
        here->best_metric = (pac_metric)(unpenalized - least);
        here->second_metric = (pac_metric)(unpenalized - (found.of_zero + found.of_one - least));
    } else {
        here->best_bit = 0;
        here->best_metric = (pac_metric)(unpenalized - found.of_zero);
        here->second_metric = NO_METRIC;
    }
    here->on_second = 0;
    here->begins_step = node->begins_step;
}

/* Returns the data bit of the branch that the path takes from a node. */
static inline unsigned chosen_bit(const pac_visit *here)
{
    return (unsigned)(here->best_bit ^ here->on_second);
}

#if HAS_PARITY_BITS

/* Returns what the parity bits add to u in the block at `start`, with its first bit in bit 0. */
static inline uint32_t parity_in_block(const code_tables *code, const pac_visit *path,
                                       unsigned start)
{
    uint32_t u = 0;
    for (unsigned i = 0; i < code->parity_term_count; i++) {
        const parity_term *term = &code->parity_terms[i];
        if (term->index >= start && term->index < start + BLOCK) {
            u ^= chosen_bit(&path[term->node]) << (term->index - start);
        }
    }
    return u;
}

#endif

/* Takes the chosen branch from `here`, and fills in what the next node inherits. */
static inline void extend(const code_tables *code, pac_workspace *work, const tree_node *node,
                          pac_visit *here)
{
    pac_visit *there = here + 1;
    const unsigned frozen_bits = (1u << node->level) - 1u;
    const unsigned last = node->start + frozen_bits;
    const unsigned v = chosen_bit(here);
    const uint32_t state = convolve(here->state >> frozen_bits, v, code->taps);
    const uint32_t frozen_u = here->state & ((1u << frozen_bits) - 1u);
    const uint32_t node_u = frozen_u | ((state & 1u) << frozen_bits);
    const uint32_t block_u = here->block_u | (node_u << (node->start % BLOCK));
    const pac_metric rejected = here->on_second ? here->best_metric : here->second_metric;
    const pac_metric way_back = here->detour > rejected ? here->detour : rejected;
    there->state = state >> 1;
    there->metric = here->on_second ? here->second_metric : here->best_metric;
    /* A branch further back is reached only with a threshold that admits this node too. */
    there->detour = here->metric < way_back ? here->metric : way_back;
    there->block_u = (uint8_t)block_u;
    if (last % BLOCK == BLOCK - 1) {
        there->block_u = 0;
        ascend(work, last - (BLOCK - 1), block_word(block_u));
#if HAS_PARITY_BITS
        there->state ^= parity_in_block(code, work->path, last + 1);
#endif
    }
}

/* Puts the data bits of a complete `path` into `data`, which must have been 0. */
static inline void gather_data(const code_tables *code, const pac_visit *path, uint8_t *data)
{
    unsigned rank = 0;
    for (unsigned i = 0; i < code->node_count; i++) {
        if (code->nodes[i].has_data) {
            put_bit(data, place_of(&code->format, rank++), chosen_bit(&path[i]));
        }
    }
}

#if HAS_CRC_TRIES

/* Returns whether a complete `path` passes its CRC, or would with a mask near the frame's own. More
 * tries would then change only the last check bits, and let a neighbour's frame pass. */
static int path_ends_search(const code_tables *code, const pac_visit *path, uint32_t mask)
{
    uint8_t data[PAC_DATA_BYTES] = {0};
    gather_data(code, path, data);
    return crc_mismatch(&code->format, data, mask) < code->near_masks;
}

#endif

/* Searches the frame in the tree. Returns the core's cycles: above the limit on a timeout. */
static uint32_t search(const code_tables *code, pac_workspace *work, uint32_t mask)
{
    const int32_t delta = code->delta;
    const tree_node *node = code->nodes;
    const tree_node *const end = node + code->node_count;
    pac_visit *here = work->path;
    int32_t threshold = 0;
    uint32_t cycles = REFILL_CYCLES;
    int is_new_node = 1;
#if HAS_CRC_TRIES
    unsigned tries = 0;
#else
    (void)mask;
#endif
    while (node < end && cycles <= code->max_cycles) {
        int32_t ahead, reachable;
        if (is_new_node) {
            evaluate(work, node, here);
            cycles += node->passes;
        }

        /* Look forward, after lowering the threshold until there is a way forward or back. */
        cycles += here->begins_step;
        ahead = here->on_second ? here->second_metric : here->best_metric;
        reachable = round_down(ahead > here->detour ? ahead : here->detour, delta);
        threshold = reachable < threshold ? reachable : threshold;
        is_new_node = ahead >= threshold;
        if (is_new_node) {
            /* The second case leaves the threshold as it is, and so matters only to the tries. */
            const int is_first_visit = here->metric < threshold + delta ||
                                       (HAS_CRC_TRIES && ahead < threshold + delta);
            threshold = is_first_visit ? round_down(ahead, delta) : threshold;
            extend(code, work, node++, here++);
#if HAS_CRC_TRIES
            if (node < end) continue;

            /* The path is complete. Unless it is the answer, it is blocked at its end. */
            cycles += code->check_cycles;
            if (is_first_visit) { /* on any other visit, the path has failed before */
                if (++tries == code->crc_tries || path_ends_search(code, work->path, mask)) break;
            }
            reachable = round_down(here->detour, delta);
            threshold = reachable < threshold ? reachable : threshold;
            here->begins_step = 1;
            is_new_node = 0;
#else
            continue;
#endif
        }

        /* Backtrack to an untried branch above the threshold, or until none lies further back. */
        for (;;) {
            node--;
            here--;
            cycles += (uint32_t)(here[1].begins_step & node->is_stacked);
            if (!here->on_second && here->second_metric >= threshold) {
                here->on_second = 1;
                break;
            }
            if (here->detour < threshold) {
                threshold -= delta;
                here->on_second = 0;
                break;
            }
        }
        /* The core refills its pipeline. Within a step of several nodes, it takes a clock more. */
        cycles += here->begins_step ? REFILL_CYCLES : REFILL_CYCLES + 1;
        here->begins_step = 1; /* the core splits the step here */
    }
    return cycles;
}

static uint32_t decode_frame(const code_tables *code, pac_workspace *work, const int8_t *llrs,
                             uint32_t mask, uint8_t *payload)
{
    uint8_t data[PAC_DATA_BYTES] = {0};
    uint32_t cycles;
    load_channel(code, work, llrs);
    begin_search(work);
    cycles = search(code, work, mask);
    if (cycles > code->max_cycles) {
        memset(payload, 0, PAC_PAYLOAD_BYTES);
        return status_of(code->max_cycles,
                         code->format.crc_width ? PAC_GAVE_UP | PAC_CRC_FAILED : PAC_GAVE_UP);
    }
    gather_data(code, work->path, data);
    return finish_frame(code, data, mask, cycles, payload);
}
