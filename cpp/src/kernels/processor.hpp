// What an x86-64 processor and its operating system offer. `__builtin_cpu_supports` would need a
// library that Clang does not link on Windows.
#pragma once

#ifdef QUANTAIL_X86_KERNELS
#include <cpuid.h>

namespace quantail::kernels {

struct Processor {
  bool avx2 = false;    ///< with FMA
  bool avx512 = false;  ///< F and DQ
};

inline Processor this_processor() {
  const auto has = [](unsigned word, unsigned bits) { return (word & bits) == bits; };
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return {};
  unsigned saved = 0;  // the registers that the system keeps when it switches threads
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!has(saved, 0x06) || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has(b, bit_AVX2)) return {};
  return {true, has(saved, 0xE0) && has(b, bit_AVX512F | bit_AVX512DQ)};
}

}  // namespace quantail::kernels
#endif
