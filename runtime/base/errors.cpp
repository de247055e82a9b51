#include <weft/errors.hpp>

#include <string>

namespace weft {

const char* Cancelled::what() const noexcept {
    return "weft: the fiber was cancelled";
}

TimedOut::TimedOut(const char* operation)
    : std::system_error(std::make_error_code(std::errc::timed_out)),
      message_(std::string("weft: ").append(operation).append(": timed out")) {}

const char* TimedOut::what() const noexcept {
    return message_.what();
}

}  // namespace weft
