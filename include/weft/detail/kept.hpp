#pragma once

#include <functional>
#include <optional>
#include <type_traits>
#include <utility>

#include <weft/detail/task.hpp>

namespace weft::detail {

/// A call's result, of any type, kept for later.
template <class Result>
class Kept {
public:
    template <class... Call>
    void fill(Call&&... call) {
        value_.emplace(std::invoke(std::forward<Call>(call)...));
    }

    Result take() { return std::move(value_).value(); }  // NOLINT(bugprone-unchecked-optional-access): value checks

private:
    std::optional<Storable<Result>> value_;
};

template <>
class Kept<void> {
public:
    template <class... Call>
    void fill(Call&&... call) {
        std::invoke(std::forward<Call>(call)...);
    }

    void take() {}
};

}  // namespace weft::detail
