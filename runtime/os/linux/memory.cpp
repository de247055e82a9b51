#include "os/memory.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <weft/detail/atomic.hpp>
#include <weft/detail/errno.hpp>

namespace weft::os {

namespace {

/// MADV_GUARD_INSTALL, from Linux 6.13. Unlike mprotect it does not split the mapping, so the number of stacks is not
/// bound by vm.max_map_count.
constexpr int advice_guard_install = 102;

detail::Atomic<bool> guard_advice_verified;

/// An emulator may accept the advice and ignore it. The kernel reading a path there shows whether it took effect.
bool is_unreadable(const std::byte* address) noexcept {
    return syscall(SYS_faccessat, AT_FDCWD, address, F_OK) != 0 && errno == EFAULT;
}

bool guard_by_advice(std::span<std::byte> memory) noexcept {
    if (madvise(memory.data(), memory.size(), advice_guard_install) != 0) {
        return false;
    }
    // Relaxed: it only saves repeating the check.
    if (!guard_advice_verified.load(detail::relaxed)) {
        if (!is_unreadable(memory.data())) {
            return false;
        }
        guard_advice_verified.store(true, detail::relaxed);
    }
    return true;
}

}  // namespace

std::size_t page_size() noexcept {
    return static_cast<std::size_t>(getpagesize());
}

std::span<std::byte> reserve_stack_memory(std::size_t size) noexcept {
    void* const start =
        mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (start == MAP_FAILED) {
        return {};
    }
    madvise(start, size, MADV_NOHUGEPAGE);  // one touched byte must not cost 2 MiB
    return {static_cast<std::byte*>(start), size};
}

void release_memory(std::span<std::byte> memory) noexcept {
    // Unmapping from the middle of a merged mapping fails at vm.max_map_count; the pages can still go.
    if (munmap(memory.data(), memory.size()) != 0) {
        discard_pages(memory);
    }
}

bool install_guard(std::span<std::byte> memory) noexcept {
    return guard_by_advice(memory) || mprotect(memory.data(), memory.size(), PROT_NONE) == 0;
}

void discard_pages(std::span<std::byte> memory) noexcept {
    madvise(memory.data(), memory.size(), MADV_DONTNEED);
}

const char* stack_memory_limits() noexcept {
    return "the address-space limit (ulimit -v), vm.max_map_count and vm.overcommit_memory";
}

}  // namespace weft::os
