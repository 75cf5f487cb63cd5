#pragma once

#include <cstddef>
#include <memory>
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

/// Room for such numbers that is not cleared first. It aligns itself, since an aligned allocation
/// is several times slower than a plain one.
class Scratch {
 public:
  explicit Scratch(std::size_t count) : memory_(new double[count + 8]) {
    void* start = memory_.get();
    std::size_t room = (count + 8) * sizeof(double);
    data_ = static_cast<double*>(std::align(64, count * sizeof(double), start, room));
  }

  [[nodiscard]] double* data() const { return data_; }

 private:
  std::unique_ptr<double[]> memory_;
  double* data_;
};

}  // namespace quantail::numeric
