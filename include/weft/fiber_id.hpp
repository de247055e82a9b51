#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <weft/priority.hpp>

namespace weft {

/// Names one fiber, and never another, for the life of the process. `FiberId{}` names none.
enum class FiberId : std::uint64_t {};

/// A snapshot of a fiber.
struct FiberInfo {
    FiberId id{};
    std::string name{};
    Priority priority = Priority::normal;
    /// What it is parked on, such as "mutex" or "sleep"; empty when it is running or ready to.
    std::string_view waiting_for{};
    bool cancelled = false;
};

/// Describes the fiber, or returns nothing if it has ended or never was. Fiber or thread; does not wait.
std::optional<FiberInfo> find_fiber(FiberId id);

/// Cancels the fiber. False if it has ended or never was. Fiber or thread; does not wait.
bool cancel(FiberId id) noexcept;

/// Changes the fiber's priority, and its place in the ready queue if it is in one. False if it has ended or never
/// was. Fiber or thread; does not wait. Throws std::invalid_argument for a value that is no Priority.
bool set_priority(FiberId id, Priority priority);

}  // namespace weft
