#pragma once

#include <array>
#include <utility>

#include "base/fail.hpp"
#include "io/pollable.hpp"

namespace weft::detail {

/// Calls `open` for two handles, and returns what `wrap` makes of each. If it throws, neither stays open.
template <class Open, class Wrap>
auto adopt_pair(Pollable::Kind kind, const char* what, Open open, Wrap wrap) {
    std::array<NativeHandle, 2> ends{};
    if (const os::Result result = open(ends); result.failed()) {
        fail(result.error(), what);
    }
    os::Descriptor second(ends[1]);
    auto first = wrap(Pollable::adopt(os::Result(ends[0]), kind, what));
    return std::pair(std::move(first), wrap(Pollable::adopt(os::Result(second.release()), kind, what)));
}

}  // namespace weft::detail
