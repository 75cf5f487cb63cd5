// Numbers that start on a cache line, so that a kernel's vector loads do not straddle two.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#include "numeric/pages.hpp"

namespace quantail::numeric {

/// The C library's aligned allocation is several times slower than its plain one. So this asks for
/// a line more, and keeps the distance that it skipped in the byte before the start.
template <class T>
struct LineAllocator {
  using value_type = T;

  static T* allocate(std::size_t count) {
    auto* memory = static_cast<std::uint8_t*>(::operator new(count * sizeof(T) + 64));
    const std::size_t skipped = 64 - reinterpret_cast<std::uintptr_t>(memory) % 64;
    advise_huge_pages(memory, count * sizeof(T));
    memory[skipped - 1] = static_cast<std::uint8_t>(skipped);
    return reinterpret_cast<T*>(memory + skipped);
  }
  static void release(T* start) {
    auto* bytes = reinterpret_cast<std::uint8_t*>(start);
    ::operator delete(bytes - bytes[-1]);
  }
  static void deallocate(T* start, std::size_t /*count*/) { release(start); }
  bool operator==(const LineAllocator& /*other*/) const { return true; }
  bool operator!=(const LineAllocator& /*other*/) const { return false; }
};

using Rows = std::vector<double, LineAllocator<double>>;

/// For a vector whose new elements are left unwritten, so that threads can fill them.
template <class T>
struct UnclearedAllocator : LineAllocator<T> {
  template <class U>
  static void construct(U* place) {
    ::new (place) U;
  }
};

/// Room that is not cleared first.
template <class T>
class ScratchOf {
 public:
  explicit ScratchOf(std::size_t count)
      : memory_(LineAllocator<T>::allocate(count), LineAllocator<T>::release) {}

  [[nodiscard]] T* data() const { return memory_.get(); }

 private:
  std::unique_ptr<T, void (*)(T*)> memory_;
};

using Scratch = ScratchOf<double>;

}  // namespace quantail::numeric
