#pragma once

#include <charconv>
#include <stdexcept>
#include <string_view>
#include <type_traits>

#include <fmt/core.h>

/// Throws std::invalid_argument, naming the argument, unless all of `text` is a number in the range.
template <class Number>
Number parse_number(std::string_view name, std::string_view text, std::type_identity_t<Number> least,
                    std::type_identity_t<Number> most) {
    Number number{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    const bool is_in_range = number >= least && number <= most;
    if (error != std::errc() || end != text.data() + text.size() || !is_in_range) {
        throw std::invalid_argument(
            fmt::format("{} must be a number from {} to {}, not \"{}\"", name, least, most, text));
    }
    return number;
}
