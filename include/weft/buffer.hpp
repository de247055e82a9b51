#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <iterator>
#include <span>
#include <string_view>
#include <type_traits>

namespace weft {

namespace detail {

template <class T>
concept ByteLike = sizeof(T) == 1 && std::is_trivial_v<T> && !std::same_as<std::remove_cv_t<T>, bool>;

template <class Range>
concept ByteRange = requires(Range& range) {
    std::size(range);
    requires ByteLike<std::remove_pointer_t<decltype(std::data(range))>>;
};

}  // namespace detail

/// Memory to read into: any contiguous range of char, unsigned char or std::byte, or `{pointer, size}`.
class MutableBuffer : public std::span<std::byte> {
public:
    MutableBuffer(void* start, std::size_t length) noexcept : span(static_cast<std::byte*>(start), length) {}

    template <detail::ByteRange Range>
        requires std::convertible_to<decltype(std::data(std::declval<Range&>())), void*>
    // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): copying through it gives the same view
    MutableBuffer(Range&& range) noexcept : MutableBuffer(std::data(range), std::size(range)) {}
};

/// Bytes to write: the same forms, and C strings. A built-in char array counts as text, up to its first NUL.
class ConstBuffer : public std::span<const std::byte> {
public:
    ConstBuffer(const void* start, std::size_t length) noexcept : span(static_cast<const std::byte*>(start), length) {}

    template <detail::ByteRange Range>
    ConstBuffer(const Range& range) noexcept : ConstBuffer(std::data(range), length_of(range)) {}

    template <class Pointer>
        requires std::same_as<Pointer, const char*> || std::same_as<Pointer, char*>
    ConstBuffer(const Pointer& text) noexcept : ConstBuffer(std::string_view(text)) {}

private:
    template <class Range>
    static std::size_t length_of(const Range& range) noexcept {
        if constexpr (std::is_array_v<Range> && std::same_as<std::remove_extent_t<Range>, char>) {
            return static_cast<std::size_t>(std::find(std::begin(range), std::end(range), '\0') - std::begin(range));
        } else {
            return std::size(range);
        }
    }
};

}  // namespace weft
