// Plain values as bytes, for another process that runs the same build. A type lists its fields
// once, in a function that takes either of these.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

#include "require.hpp"

namespace quantail::tail {

class Packer {
 public:
  template <class... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }
  [[nodiscard]] const std::string& bytes() const { return bytes_; }

 private:
  template <class Value>
  void put(const Value& value) {
    static_assert(std::is_trivially_copyable_v<Value>);
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
  template <class Value, class Allocator>
  void put(const std::vector<Value, Allocator>& values) {
    put(std::uint64_t{values.size()});
    for (const Value& value : values) put(value);
  }

  std::string bytes_;
};

class Unpacker {
 public:
  explicit Unpacker(const std::string& bytes) : next_(bytes.data()), left_(bytes.size()) {}

  template <class... Values>
  void operator()(Values&... values) {
    (take(values), ...);
  }
  void finish() const { expect(left_ == 0); }

 private:
  static void expect(bool holds) {
    require(holds, "a job or its result is damaged, or is from other measures or another build.");
  }
  template <class Value>
  void take(Value& value) {
    expect(sizeof value <= left_);
    std::memcpy(&value, next_, sizeof value);
    next_ += sizeof value;
    left_ -= sizeof value;
  }
  template <class Value, class Allocator>
  void take(std::vector<Value, Allocator>& values) {
    std::uint64_t size = 0;
    take(size);
    expect(size <= left_ / sizeof(Value));
    values.resize(size);
    for (Value& value : values) take(value);
  }

  const char* next_;
  std::size_t left_;
};

}  // namespace quantail::tail
