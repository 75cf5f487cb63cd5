#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace quantail::numeric {

template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kCacheLine{64};

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kCacheLine));
  }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, kCacheLine); }
  bool operator==(const LineAllocator& /*other*/) const { return true; }
  bool operator!=(const LineAllocator& /*other*/) const { return false; }
};

/// Numbers that start on a cache line, so that a kernel's vector loads do not straddle two.
using Rows = std::vector<double, LineAllocator<double>>;

}  // namespace quantail::numeric
