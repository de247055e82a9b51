#pragma once

#include <cstdint>

#include "os/cpu.hpp"
#include "os/thread.hpp"

namespace weft::detail {

/// Paces a loop that waits for another thread to finish a few instructions.
class Backoff {
public:
    void pause() noexcept {
        if (rounds_ < spinning_rounds) {
            // Looking sooner would take the cache line from a holder that could have done many operations with it.
            for (std::uint32_t spin = 0; spin < first_spins << rounds_; ++spin) {
                os::relax_cpu();
            }
        } else if (rounds_ < yielding_rounds) {
            os::yield_thread();  // the other thread has probably lost its core
        } else {
            os::nap_thread();  // a yield does not help a thread of lower priority
            return;
        }
        ++rounds_;
    }

private:
    static constexpr std::uint32_t first_spins = 32;
    static constexpr std::uint32_t spinning_rounds = 3;
    static constexpr std::uint32_t yielding_rounds = spinning_rounds + 32;

    std::uint32_t rounds_ = 0;
};

}  // namespace weft::detail
