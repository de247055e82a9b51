#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>

#include <weft/detail/intrusive_list.hpp>
#include <weft/detail/wait_list.hpp>

namespace weft::detail {

class FiberRecord;
struct FiberAnnex;
enum class ForkGeneration : std::uint16_t;

/// Fibers that can be counted, cancelled and waited for together. A member leaves once nothing of it, not even a
/// destructor, is left to run. The group must be empty when destroyed.
class FiberGroup {
public:
    static constexpr std::size_t unlimited = SIZE_MAX;

    /// Hears of each member's exception, other than its own cancellation, on that member, in place of the failure
    /// handler.
    using FailureSink = void (*)(void* owner, std::exception_ptr error) noexcept;

    enum class Admission : std::uint8_t { admitted, full, closed };

    explicit FiberGroup(std::size_t limit = unlimited, FailureSink sink = nullptr, void* owner = nullptr) noexcept;
    ~FiberGroup() = default;
    FiberGroup(const FiberGroup&) = delete;
    FiberGroup& operator=(const FiberGroup&) = delete;

    /// Makes members count as inside the caller's group too. That group must outlast this one.
    void nest_in_callers_group() noexcept;
    bool contains_caller() const noexcept;

    /// Reserves a place, which a spawn into the group then fills or gives back. Waits for room, and throws Cancelled.
    /// A member is always admitted at once, since it may be about to wait for the fiber that it spawns.
    Admission admit(Deadline deadline = {});
    void give_back_place() noexcept;

    /// Admits no more from outside.
    void close() noexcept;
    /// Cancels every member, present and future.
    void cancel() noexcept;

    WaitState await_empty(Cancellable cancellable, Deadline deadline = {}) noexcept;
    /// Closes the group and waits. False if it cannot, being in a member or the child of a fork; the group must then be
    /// leaked.
    [[nodiscard]] bool await_before_destruction() noexcept;
    bool is_from_parent_process() const noexcept;
    void check_is_from_this_process() const;
    std::size_t size() const noexcept;
    std::size_t limit() const noexcept { return limit_; }

    // For the runtime.

    void enrol(FiberRecord& fiber) noexcept;
    void offer_failure(FiberRecord& fiber) const noexcept;
    SpinLock& lock() noexcept { return lock_; }
    /// With the lock. Null for a place that was never filled.
    void leave(FiberAnnex* member, Wakeups& wakeups) noexcept;

private:
    const std::size_t limit_;
    const FailureSink sink_;
    void* const owner_;
    const ForkGeneration birth_;
    const FiberGroup* outer_ = nullptr;

    mutable SpinLock lock_;
    bool closed_ = false;
    bool cancelled_ = false;
    std::size_t size_ = 0;
    /// The members that have not been cancelled.
    IntrusiveList<FiberAnnex> members_;
    WaitList awaiting_room_;
    WaitList awaiting_empty_;
};

}  // namespace weft::detail
