#!/usr/bin/env bash
# Runs the C++ tests where the usual build cannot. Name some of the checks to run only those.
set -euo pipefail
cd "$(dirname "$0")/.."

need() { # a program, and the Debian packages that the check takes
  command -v "$1" >/dev/null || { echo "$1 is missing. On Debian, install: ${*:2}" >&2 && exit 2; }
}

build() { # a folder's name, and CMake's options
  cmake -S . -B "build/$1" -G Ninja --log-level=WARNING -DQUANTAIL_TESTS=ON -DQUANTAIL_WERROR=ON \
    -DCMAKE_DISABLE_FIND_PACKAGE_GTest=ON -DCMAKE_REQUIRE_FIND_PACKAGE_OpenMP=ON "${@:2}"
  cmake --build "build/$1" --parallel "$(nproc)"
}

run_tests() {
  ctest --test-dir "build/$1" --output-on-failure --parallel "$(nproc)" --progress "${@:2}"
}

headers() {
  need clang++ clang
  for compiler in g++ clang++; do
    for header in cpp/include/quantail/*.hpp; do
      echo "#include <${header#cpp/include/}>" |
        $compiler -std=c++17 -Wall -Wextra -Wpedantic -Werror -fsyntax-only -Icpp/include -xc++ -
    done
    $compiler -std=c99 -Wall -Wextra -Wpedantic -Werror -fsyntax-only -xc cpp/include/quantail/quantail.h
  done
}

sanitizers() {
  build sanitizers -DCMAKE_BUILD_TYPE=Debug -DCMAKE_CXX_FLAGS_DEBUG="-O1 -g1 -D_GLIBCXX_ASSERTIONS" \
    -DCMAKE_CXX_FLAGS="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
  run_tests sanitizers
}

# With the standard library and the OpenMP runtime that macOS has, and each file on its own.
clang() {
  need clang++ clang libc++-dev libc++abi-dev libomp-dev
  build clang -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS=-stdlib=libc++ -DCMAKE_UNITY_BUILD=OFF
  run_tests clang
}

# An instruction past SSE2 would stop the first. The others must not choose kernels that they lack.
old_x86() {
  need qemu-x86_64 qemu-user
  local tests=(build/python/tests/cpp/quantail_tests --gtest_brief=1)
  qemu-x86_64 -cpu Opteron_G1 "${tests[@]}"
  for processor in SandyBridge Haswell,-xsave Haswell; do
    qemu-x86_64 -cpu "$processor,check=off" "${tests[@]}" --gtest_filter='*Random*'
  done
}

aarch64() {
  need aarch64-linux-gnu-g++ g++-aarch64-linux-gnu
  need qemu-aarch64 qemu-user
  build aarch64 -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
    -DCMAKE_CROSSCOMPILING_EMULATOR="qemu-aarch64;-L;/usr/aarch64-linux-gnu"
  run_tests aarch64
}

checks=(headers sanitizers clang old_x86 aarch64)
for check in "${@:-${checks[@]}}"; do
  [[ " ${checks[*]} " == *" $check "* ]] || { echo "The checks are: ${checks[*]}" >&2 && exit 2; }
  echo "== $check"
  "$check"
done
