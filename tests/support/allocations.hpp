#pragma once

#include <cstddef>

namespace test {

/// How often any thread has called operator new, from the tests or from a weft that is linked statically.
std::size_t allocations();

}  // namespace test
