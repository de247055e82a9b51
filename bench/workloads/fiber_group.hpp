#pragma once

#include <weft/weft.hpp>

#include <cstddef>
#include <vector>

namespace bench {

using FiberGroup = std::vector<weft::Fiber<void>>;

template <typename Function>
[[nodiscard]] FiberGroup spawn_copies(std::size_t count, const Function& function) {
    FiberGroup fibers;
    fibers.reserve(count);
    for (std::size_t i = 0; i < count; ++i) {
        fibers.push_back(weft::spawn(function));
    }
    return fibers;
}

inline void join_all(FiberGroup fibers) {
    for (auto& fiber : fibers) {
        fiber.join();
    }
}

}  // namespace bench
