#pragma once

#include <utility>

namespace weft::detail {

/// Runs an action when its scope ends, however it ends.
template <class Action>
class [[nodiscard]] OnExit {
public:
    explicit OnExit(Action action) noexcept : action_(std::move(action)) {}
    ~OnExit() { action_(); }
    OnExit(const OnExit&) = delete;
    OnExit& operator=(const OnExit&) = delete;

private:
    Action action_;
};

}  // namespace weft::detail
