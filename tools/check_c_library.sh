#!/usr/bin/env bash
# Builds the C library with a given compiler and no Python, and runs its checks on each instruction
# set. Usage: tools/check_c_library.sh COMPILER [EMULATOR]
set -euo pipefail
shopt -s extglob
cd "$(dirname "$0")/.."
compiler=$1
kernels=src/pigcore/_kernels/c
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

flags=(-std=gnu11 -O2 -Wall -Wextra -Werror -fno-math-errno -fno-trapping-math -ffp-contract=fast
  -Isrc/pigcore/include -I"$kernels")
declare -A targets=([baseline]="")
if [[ $("$compiler" -dumpmachine) == x86_64* ]]; then
  targets[avx2]="-DPC_TARGET_AVX2 -mavx2 -mfma"
  targets[avx512]="-DPC_TARGET_AVX512 -mavx512f -mavx512dq -mfma"
fi

for target in "${!targets[@]}"; do
  for source in "$kernels"/*/*.simd.c; do
    # shellcheck disable=SC2086
    "$compiler" "${flags[@]}" ${targets[$target]} -c "$source" -o "$folder/$target-${source##*/}.o"
  done
done
"$compiler" "${flags[@]}" -static tests/embedding/checks.c "$kernels"/*/!(*.simd).c "$folder"/*.o -lm \
  -o "$folder/checks"

for target in "${!targets[@]}"; do
  PIGCORE_ISA=$target "${@:2}" "$folder/checks"
done
