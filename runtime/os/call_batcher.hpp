#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "os/socket.hpp"

namespace weft::os {

/// Makes many transfers in one system call. None waits, so nothing stays in the kernel and any thread may use it,
/// one at a time.
class CallBatcher {
public:
    static constexpr std::size_t most_transfers = 64;

    /// Throws std::system_error, saying why the system will not batch.
    CallBatcher();
    ~CallBatcher();
    CallBatcher(const CallBatcher&) = delete;
    CallBatcher& operator=(const CallBatcher&) = delete;

    /// Sets every result. If the system stops batching, it makes the calls one by one from then on.
    void run(std::span<Transfer* const> transfers) noexcept;

private:
    class Ring;

    std::unique_ptr<Ring> ring_;
};

}  // namespace weft::os
