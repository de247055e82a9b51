#pragma once

#include <cstddef>
#include <span>

namespace weft::os {

struct Fault {
    const std::byte* address;
    /// Null where it cannot be read.
    const std::byte* stack_pointer;
};

/// While any exists, a memory fault is shown to `observer`, in a signal handler, and then takes the course that it
/// would have taken without weft. All must have the same observer.
class FaultWatch {
public:
    explicit FaultWatch(void (*observer)(const Fault&) noexcept);
    ~FaultWatch();
    FaultWatch(const FaultWatch&) = delete;
    FaultWatch& operator=(const FaultWatch&) = delete;
};

/// Room for the fault handler when the thread's own stack is full.
class FaultStack {
public:
    /// Throws std::system_error.
    FaultStack();
    /// Destroy it after the thread that adopted it has ended.
    ~FaultStack();
    FaultStack(const FaultStack&) = delete;
    FaultStack& operator=(const FaultStack&) = delete;

    void adopt_on_this_thread() const noexcept;

private:
    std::span<std::byte> memory_;
};

}  // namespace weft::os
