#include "base/biased_lock.hpp"

#include "base/backoff.hpp"
#include "os/cpu.hpp"
#include "os/thread.hpp"

namespace weft::detail {

namespace {

// So many locked instructions cost a few times what one process-wide fence does.
constexpr std::uint32_t locks_to_earn_bias = 1024;
constexpr int spins_for_acknowledgement = 64;

}  // namespace

void BiasedLock::lock_unbiased() noexcept {
    // Release, both: a visitor that sees either sees the owner's earlier critical sections.
    owner_inside_.store(false, release);
    acknowledged_.store(true, release);
    shared_.lock();
}

void BiasedLock::unlock_unbiased() noexcept {
    if (may_bias_ && ++locks_since_visit_ >= locks_to_earn_bias) {
        // Relaxed: the unlock publishes them to the next visitor.
        acknowledged_.store(false, relaxed);
        biased_.store(true, relaxed);
    }
    shared_.unlock();
}

void BiasedLock::drop_bias() noexcept {
    if (owner_inside_.load(relaxed)) {
        lock_unbiased();
        biased_.store(false, relaxed);
    }
    locks_since_visit_ = 0;
}

BiasedLock::Visit::Visit(BiasedLock& lock) noexcept : lock_(lock) {
    lock_.shared_.lock();
    lock_.locks_since_visit_ = 0;
    if (lock_.biased_.load(relaxed)) {
        lock_.revoke_bias();
    }
}

void BiasedLock::revoke_bias() noexcept {
    biased_.store(false, relaxed);
    for (int spin = 0; spin < spins_for_acknowledgement; ++spin) {
        if (acknowledged_.load(acquire)) {
            return;
        }
        os::relax_cpu();
    }
    os::fence_process();  // partner: the signal fence in lock; now the owner sees no bias, or we see it inside
    for (Backoff backoff; owner_inside_.load(acquire);) {
        backoff.pause();
    }
}

}  // namespace weft::detail
