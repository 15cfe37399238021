#!/usr/bin/env bash
# Builds the static C library with no Python, links its checks, and runs them on each instruction set.
# Usage: tools/check_c_library.sh "COMPILER" ["RUNNER"]. The runner `true` only builds and links.
set -euo pipefail
shopt -s extglob
cd "$(dirname "$0")/.."
read -ra compiler <<< "$1"
read -ra runner <<< "${2:-}"
read -ra archiver <<< "${AR:-ar}"
kernels=src/pigcore/_kernels/c
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

flags=(-std=gnu11 -O2 -Wall -Wextra -Werror -fno-math-errno -fno-trapping-math -ffp-contract=fast
  -Isrc/pigcore/include -I"$kernels")
machine=$("${compiler[@]}" -dumpmachine)
targets=(baseline)
if [[ $machine == x86_64* ]]; then targets+=(avx2 avx512); fi

compile() {
  "${compiler[@]}" "${flags[@]}" "${@:3}" -c "$1" -o "$folder/$2-${1##*/}.o"
}
for source in "$kernels"/*/!(*.simd).c; do compile "$source" scalar; done
for source in "$kernels"/*/*.simd.c; do
  compile "$source" baseline
  if [[ $machine == x86_64* ]]; then
    compile "$source" avx2 -DPC_TARGET_AVX2 -mavx2 -mfma
    compile "$source" avx512 -DPC_TARGET_AVX512 -mavx512f -mavx512dq -mfma
  fi
done
"${archiver[@]}" rcs "$folder/libpigcore.a" "$folder"/*.o

if [[ $machine == *linux* ]]; then flags+=(-static); fi
"${compiler[@]}" "${flags[@]}" tests/embedding/checks.c "$folder/libpigcore.a" -lm -o "$folder/checks.exe"
echo "Built and linked for $machine."
# A set that the CPU lacks falls back to another, and the checks name the one that ran.
for target in "${targets[@]}"; do
  PIGCORE_ISA=$target ${runner[@]+"${runner[@]}"} "$folder/checks.exe"
done
