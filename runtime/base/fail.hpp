#pragma once

#include <string>
#include <string_view>
#include <system_error>

namespace weft::detail {

[[noreturn]] inline void fail(std::error_code code, std::string_view what) {
    throw std::system_error(code, std::string("weft: ").append(what));
}

[[noreturn]] inline void fail(std::errc code, std::string_view what) {
    fail(std::make_error_code(code), what);
}

}  // namespace weft::detail
