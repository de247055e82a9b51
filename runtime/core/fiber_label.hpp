#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <string_view>

#include <weft/fiber_id.hpp>

namespace weft::detail {

/// `fiber 123 "name"`, for messages. It does not allocate, and a name cannot smuggle control characters in.
class FiberLabel {
public:
    FiberLabel(FiberId id, std::string_view name) noexcept {
        char* end = std::ranges::copy(std::string_view("fiber "), text_.data()).out;
        end = std::to_chars(end, end + longest_number, static_cast<std::uint64_t>(id)).ptr;
        if (!name.empty()) {
            *end++ = ' ';
            *end++ = '"';
            end = std::ranges::replace_copy_if(name.substr(0, longest_name), end, is_control, '?').out;
            *end++ = '"';
        }
        text_view_ = {text_.data(), end};
    }

    ~FiberLabel() = default;
    FiberLabel(const FiberLabel&) = delete;
    FiberLabel& operator=(const FiberLabel&) = delete;

    std::string_view text() const noexcept { return text_view_; }

private:
    static constexpr std::size_t longest_number = 20;
    static constexpr std::size_t longest_name = 200;

    static bool is_control(char byte) noexcept { return static_cast<unsigned char>(byte) < 0x20 || byte == 0x7F; }

    std::array<char, longest_name + 32> text_{};
    std::string_view text_view_;
};

}  // namespace weft::detail
