#pragma once

#include <cstdint>

#if !defined(__x86_64__)
#include <cfenv>
#endif

// All that differs by processor.

namespace weft::os {

inline void relax_cpu() noexcept {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("isb" ::: "memory");
#endif
}

/// Tells unwinders that the calling function has no caller.
[[gnu::always_inline]] inline void mark_outermost_frame() noexcept {
#if defined(__GCC_HAVE_DWARF2_CFI_ASM) && defined(__x86_64__)
    asm volatile(".cfi_undefined rip");
#elif defined(__GCC_HAVE_DWARF2_CFI_ASM) && defined(__aarch64__)
    asm volatile(".cfi_undefined x30");
#endif
}

/// The floating-point modes of the thread that made it.
class FloatControl {
public:
#if defined(__x86_64__)
    FloatControl() noexcept { asm volatile("stmxcsr %0\n\tfnstcw %1" : "=m"(sse_), "=m"(x87_)); }

    void restore() const noexcept { asm volatile("ldmxcsr %0\n\tfldcw %1" : : "m"(sse_), "m"(x87_)); }

private:
    std::uint32_t sse_ = 0;
    std::uint16_t x87_ = 0;
#else
    void restore() const noexcept { std::fesetround(rounding_); }

private:
    int rounding_ = std::fegetround();
#endif
};

}  // namespace weft::os
