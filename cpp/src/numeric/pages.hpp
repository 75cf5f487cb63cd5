#pragma once

#include <cstddef>

namespace quantail::numeric {

/// Asks for huge pages under a large, fresh array, as NumPy does. Small ones take longer to map
/// than most arrays take to fill, and threads wait for each other over them.
void advise_huge_pages(void* start, std::size_t bytes);

}  // namespace quantail::numeric
