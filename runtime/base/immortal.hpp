#pragma once

#include <utility>

namespace weft::detail {

/// A static object that is never destroyed, because fibers may still run while the process exits.
template <class T>
union Immortal {
    template <class... Arguments>
    constexpr explicit Immortal(Arguments&&... arguments) : value(std::forward<Arguments>(arguments)...) {}
    ~Immortal() {}  // NOLINT(modernize-use-equals-default): a defaulted one would be deleted
    Immortal(const Immortal&) = delete;
    Immortal& operator=(const Immortal&) = delete;

    T* operator->() noexcept { return &value; }

    T value;
};

}  // namespace weft::detail
