#include "random/stream.h"

/* The low word of a product, and in `high` the other. */
static inline uint64_t multiply(uint64_t a, uint64_t b, uint64_t *high) {
#ifdef __SIZEOF_INT128__
    __uint128_t product = (__uint128_t)a * b;
    *high = (uint64_t)(product >> 64);
    return (uint64_t)product;
#else
    uint64_t middle = (a >> 32) * (uint32_t)b + ((uint64_t)(uint32_t)a * (uint32_t)b >> 32);
    uint64_t other = (uint32_t)a * (b >> 32) + (uint32_t)middle;
    *high = (a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32);
    return a * b;
#endif
}

/* Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3". */
static void philox(uint64_t word[4], uint64_t key0, uint64_t key1) {
    for (int round = 0; round < 10; round++) {
        uint64_t high1, low1 = multiply(0xd2e7470ee14c6c93u, word[0], &high1);
        uint64_t high2, low2 = multiply(0xca5a826395121157u, word[2], &high2);
        word[0] = high2 ^ word[1] ^ key0;
        word[1] = low2;
        word[2] = high1 ^ word[3] ^ key1;
        word[3] = low1;
        key0 += 0x9e3779b97f4a7c15u;
        key1 += 0xbb67ae8584caa73bu;
    }
}

void pc_stream_open(pc_stream *stream, const uint64_t key[2], uint64_t row, uint64_t block) {
    for (int lane = 0; lane < PC_LANES; lane++) {
        uint64_t word[4] = {(uint64_t)lane, block, row, 0};
        philox(word, key[0], key[1]);
        for (int i = 0; i < 4; i++) stream->state[i][lane] = word[i];
    }
}
