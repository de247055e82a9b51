#pragma once

#include <atomic>
#include <cstdint>

#include <weft/detail/atomic.hpp>
#include <weft/detail/spin_lock.hpp>

namespace weft::detail {

/// A lock that one thread, the owner, takes nearly every time, and then with no locked instruction.
///
/// While the lock is biased, the owner raises `owner_inside_` and checks `biased_`; a visitor lowers `biased_` and
/// checks `owner_inside_`. Each side needs its store ordered before its load, and the visitor pays for both: it waits
/// for the owner to acknowledge or, failing that, fences every thread of the process. From then on both use a plain
/// spin lock, until the owner has taken it many times with no visitor. That bounds how often anyone pays.
class BiasedLock {
public:
    /// `may_bias` only where os::enable_process_fence succeeded.
    explicit BiasedLock(bool may_bias) noexcept : may_bias_(may_bias) {}

    void lock() noexcept {
        owner_inside_.store(true, relaxed);
        std::atomic_signal_fence(seq_cst);  // partner: os::fence_process in revoke_bias
        // Relaxed: only the owner sets it, and no visitor has entered since it did.
        if (!biased_.load(relaxed)) [[unlikely]] {
            lock_unbiased();
        }
    }

    void unlock() noexcept {
        if (owner_inside_.load(relaxed)) [[likely]] {
            owner_inside_.store(false, release);
        } else {
            unlock_unbiased();
        }
    }

    /// With the lock held, by an owner that will be away for a while: spares the next visitor the fence. A
    /// visitor may get in meanwhile, so do it last.
    void drop_bias() noexcept;

    /// For every thread but the owner.
    class [[nodiscard]] Visit {
    public:
        explicit Visit(BiasedLock& lock) noexcept;
        ~Visit() { lock_.shared_.unlock(); }
        Visit(const Visit&) = delete;
        Visit& operator=(const Visit&) = delete;

    private:
        BiasedLock& lock_;
    };

private:
    void lock_unbiased() noexcept;
    void unlock_unbiased() noexcept;
    void revoke_bias() noexcept;

    Atomic<bool> owner_inside_;
    Atomic<bool> biased_;
    /// The owner has seen the bias gone, and will use `shared_`.
    Atomic<bool> acknowledged_{true};
    SpinLock shared_;
    bool may_bias_;
    /// Guarded by `shared_`.
    std::uint32_t locks_since_visit_ = 0;
};

}  // namespace weft::detail
