#include <weft/errors.hpp>

#include <string>

namespace weft {

const char* Cancelled::what() const noexcept {
    return "weft: the fiber was cancelled";
}

TimedOut::TimedOut(const char* operation)
    : std::system_error(std::make_error_code(std::errc::timed_out), std::string("weft: ") + operation) {}

}  // namespace weft
