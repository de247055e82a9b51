#pragma once

#include <utility>
#include <vector>

#include <weft/fiber_local.hpp>

namespace weft::detail {

/// The FiberLocal values of one fiber or thread.
class Locals {
public:
    Locals() = default;
    ~Locals() { clear(); }
    Locals(const Locals&) = delete;
    Locals& operator=(const Locals&) = delete;

    void* find(LocalKey key) const noexcept {
        for (const auto& [held_key, value] : values_) {
            if (held_key == key) {
                return value.get();
            }
        }
        return nullptr;
    }

    void* add(LocalKey key, LocalValue value) { return values_.emplace_back(key, std::move(value)).second.get(); }

    /// A value's destructor may use, and so create, other values.
    void clear() noexcept {
        while (!values_.empty()) {
            const LocalValue newest = std::move(values_.back().second);
            values_.pop_back();
        }
    }

private:
    std::vector<std::pair<LocalKey, LocalValue>> values_;
};

}  // namespace weft::detail
