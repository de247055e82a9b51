#pragma once

#include <exception>
#include <stdexcept>
#include <system_error>

namespace weft {

/// Thrown by the waits of a cancelled fiber.
class Cancelled : public std::exception {
public:
    const char* what() const noexcept override;
};

/// Thrown when a deadline passes and the call has no other way to say so. Its code is std::errc::timed_out.
class TimedOut : public std::system_error {
public:
    explicit TimedOut(const char* operation);

    const char* what() const noexcept override;

private:
    /// The system's text for the code speaks of a connection.
    std::runtime_error message_;
};

}  // namespace weft
