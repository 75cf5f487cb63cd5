#pragma once

#include <cstddef>
#include <vector>

namespace quantail::numeric {

/// Asks for huge pages under a large, fresh array, as NumPy does. Small ones take longer to map
/// than most arrays take to fill, and threads wait for each other over them.
void advise_huge_pages(void* start, std::size_t bytes);

/// Returns `size` copies of the value, under huge pages if they are many.
template <class T>
std::vector<T> large_vector(std::size_t size, const T& value = {}) {
  std::vector<T> vector;
  vector.reserve(size);
  advise_huge_pages(static_cast<void*>(vector.data()), size * sizeof(T));
  vector.resize(size, value);
  return vector;
}

}  // namespace quantail::numeric
