#include "random/stream.h"

/* Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3". */
static void philox(uint64_t word[4], uint64_t key0, uint64_t key1) {
    for (int round = 0; round < 10; round++) {
        __uint128_t first = (__uint128_t)0xd2e7470ee14c6c93u * word[0];
        __uint128_t second = (__uint128_t)0xca5a826395121157u * word[2];
        word[0] = (uint64_t)(second >> 64) ^ word[1] ^ key0;
        word[1] = (uint64_t)second;
        word[2] = (uint64_t)(first >> 64) ^ word[3] ^ key1;
        word[3] = (uint64_t)first;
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
