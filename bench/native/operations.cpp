#include "operations.hpp"

#if defined(__linux__) && defined(__x86_64__)
#include <ucontext.h>

#include <atomic>
#include <csignal>

#include "quantail/execution.hpp"

namespace bench {
namespace {

std::atomic<std::uint64_t> counted{0};
std::atomic<bool> stepping{false};

const bool wide = quantail::instruction_set() == "avx512";

/// Reads the EVEX or the VEX prefix (Intel's Software Developer's Manual, volume 2, chapter 2).
bool is_operation(const unsigned char* code) {
  const bool is_short = code[0] == 0xC5;
  const bool whole = wide       ? code[0] == 0x62 && (code[3] & 0x60) == 0x40
                     : is_short ? (code[1] & 4) != 0
                                : code[0] == 0xC4 && (code[2] & 4) != 0;
  if (!whole) return false;
  const int map = is_short ? 1 : code[1] & 3;
  const int opcode = code[wide ? 4 : is_short ? 2 : 3];
  const bool masked = wide && (code[3] & 7) != 0;
  const bool copies = map == 1 && ((opcode & ~1) == 0x10 || (opcode & ~1) == 0x28 ||
                                   opcode == 0x6F || opcode == 0x7F);
  const bool broadcasts = map == 2 && (opcode & ~0x41) == 0x18;
  return masked || !(copies || broadcasts);
}

void step(int /*signal*/, siginfo_t* /*details*/, void* context) {
  constexpr greg_t kTrapFlag = 0x100;
  greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
  registers[REG_EFL] = stepping ? registers[REG_EFL] | kTrapFlag : registers[REG_EFL] & ~kTrapFlag;
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  if (is_operation(reinterpret_cast<const unsigned char*>(registers[REG_RIP]))) ++counted;
}

[[gnu::target("avx512f")]] void wide_multiply_adds(std::uint64_t count) {
  using Vector = double __attribute__((vector_size(64)));
  constexpr int kChains = 12;
  Vector chains[kChains]{};
  for (std::uint64_t done = 0; done < count; done += kChains) {
#pragma GCC unroll 12
    for (Vector& chain : chains) asm volatile("vfmadd231pd %0, %0, %0" : "+v"(chain));
  }
}

[[gnu::target("avx2,fma")]] void narrow_multiply_adds(std::uint64_t count) {
  using Vector = double __attribute__((vector_size(32)));
  constexpr int kChains = 12;
  Vector chains[kChains]{};
  for (std::uint64_t done = 0; done < count; done += kChains) {
#pragma GCC unroll 12
    for (Vector& chain : chains) asm volatile("vfmadd231pd %0, %0, %0" : "+v"(chain));
  }
}

}  // namespace

std::uint64_t count_operations(const std::function<void()>& work) {
  struct sigaction action{};
  action.sa_sigaction = step;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGTRAP, &action, nullptr);
  counted = 0;
  stepping = true;
  std::raise(SIGTRAP);
  work();
  stepping = false;
  return counted;
}

void multiply_adds(std::uint64_t count) {
  (wide ? wide_multiply_adds : narrow_multiply_adds)(count);
}

}  // namespace bench
#else
std::uint64_t bench::count_operations(const std::function<void()>& /*work*/) { return 0; }
void bench::multiply_adds(std::uint64_t /*count*/) {}
#endif
