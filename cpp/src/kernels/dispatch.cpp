#include "kernels/dispatch.hpp"

#include <cstdlib>

#include "kernels/processor.hpp"
#include "quantail/errors.hpp"
#include "quantail/execution.hpp"

namespace quantail {
namespace kernels {

std::vector<Backend> backends() {
  std::vector<Backend> found{{"baseline", &baseline::kTable}};
#ifdef QUANTAIL_X86_KERNELS
  const Processor processor = this_processor();
  if (processor.avx2) found.push_back({"avx2", &avx2::kTable});
  if (processor.avx512) found.push_back({"avx512", &avx512::kTable});
#endif
  return found;
}

namespace {

Backend choose() {
  const std::vector<Backend> offered = backends();
  const char* wanted = std::getenv("QUANTAIL_SIMD");
  if (wanted == nullptr || *wanted == '\0') return offered.back();
  std::string names;
  for (const Backend& backend : offered) {
    if (backend.name == wanted) return backend;
    names += (names.empty() ? "" : ", ") + backend.name;
  }
  throw InputError("QUANTAIL_SIMD is '" + std::string(wanted) + "', but this machine offers " +
                   names + ". Name one of those, or unset it.");
}

const Backend& chosen() {
  static const Backend backend = choose();
  return backend;
}

}  // namespace

const Table& active() { return *chosen().table; }

}  // namespace kernels

std::string instruction_set() { return kernels::chosen().name; }

}  // namespace quantail
