#pragma once

#include <gtest/gtest.h>

#include <vector>

#include "kernels/dispatch.hpp"

namespace quantail::kernels {

inline void PrintTo(const Backend& backend, std::ostream* out) { *out << backend.name; }

/// A test that runs on each instruction set of this machine.
class OnEachBackend : public testing::TestWithParam<Backend> {
 protected:
  static const Table& table() { return *GetParam().table; }

  static std::vector<double> uniforms(std::size_t n, std::uint64_t seed = 1) {
    std::vector<double> a(n), b(n);
    table().uniform_pairs({seed, 0, 0, 0}, n, a.data(), b.data());
    return a;
  }
};

#define RUN_ON_EACH_BACKEND(Suite) \
  INSTANTIATE_TEST_SUITE_P(, Suite, testing::ValuesIn(::quantail::kernels::backends()))

}  // namespace quantail::kernels
