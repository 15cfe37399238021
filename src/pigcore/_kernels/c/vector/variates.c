/* Arrays of IG and PIG variates. A group of 2 PC_LANES IG variates takes four rounds of the stream:
 * radii, angles, and two rounds of uniforms that choose between the roots. */
#include "variates.h"

#include "random.h"

enum { GROUP = 2 * PC_LANES, GROUP_WORDS = 4 * PC_LANES };

typedef struct {
    _Alignas(64) uint64_t bits[2 * TILE];
    _Alignas(64) double halves[TILE];
} ingredients;

INLINE void draw_ingredients(pc_stream *stream, int64_t groups, ingredients *tile) {
    draw_bits(stream, 4 * groups, tile->bits);
    half_chi_squares(tile->bits, GROUP_WORDS, groups, tile->halves);
}

INLINE vdouble root_chooser(const ingredients *tile, int64_t i) {
    return uniform(load_bits(tile->bits + i + (i & -GROUP) + GROUP));
}

KERNEL(void, pc_ig_fill, (pc_stream * stream, int64_t n, const pc_parameters *p, double *out),
       (stream, n, p, out)) {
    if (n <= 0) return;
    const pc_parameters own = *p;
    ingredients tile;
    ig_sampler law = prepare_ig_sampler(LOAD_PARAMETERS(&own, 0, n));
    for (int64_t start = 0; start < n; start += TILE) {
        int64_t size = tile_size(n - start, TILE);
        draw_ingredients(stream, divide_up(size, GROUP), &tile);
        for (int64_t i = 0; i < size; i += WIDTH) {
            if (parameters_vary(&own))
                law = prepare_ig_sampler(LOAD_PARAMETERS(&own, start + i, n));
            vdouble x = ig_variate(&law, v_load(tile.halves + i), root_chooser(&tile, i));
            v_store_upto(out + start + i, x, size - i);
        }
    }
}

KERNEL(void, pc_pig_fill, (pc_stream * stream, int64_t n, const pc_parameters *p, double *out),
       (stream, n, p, out)) {
    if (n <= 0) return;
    const pc_parameters own = *p;
    ingredients tile;
    pig_sampler law = prepare_pig_sampler(LOAD_PARAMETERS(&own, 0, n));
    for (int64_t start = 0; start < n; start += TILE / 2) {
        int64_t size = tile_size(n - start, TILE / 2);
        draw_ingredients(stream, divide_up(size, PC_LANES), &tile);
        for (int64_t i = 0; i < size; i += WIDTH) {
            if (parameters_vary(&own))
                law = prepare_pig_sampler(LOAD_PARAMETERS(&own, start + i, n));
            int64_t first = i + (i & -PC_LANES), second = first + PC_LANES;
            vdouble x = pig_variate(&law, v_load(tile.halves + first), root_chooser(&tile, first),
                                    v_load(tile.halves + second), root_chooser(&tile, second));
            v_store_upto(out + start + i, x, size - i);
        }
    }
}
