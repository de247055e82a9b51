#include "core/overflow.hpp"

#include <cstdint>

#include "base/print_error.hpp"
#include "core/fiber_label.hpp"
#include "core/fiber_record.hpp"

namespace weft::detail {

namespace {

// A frame larger than the guard can step over it and fault further down.
constexpr std::uintptr_t largest_plausible_frame = std::uintptr_t{256} * 1024 * 1024;

bool is_just_below(const std::byte* address, const std::byte* limit, std::uintptr_t distance) noexcept {
    return reinterpret_cast<std::uintptr_t>(limit) - reinterpret_cast<std::uintptr_t>(address) - 1 < distance;
}

}  // namespace

void report_overflow(const os::Fault& fault) noexcept {
    const FiberRecord* const fiber = this_thread().fiber;
    if (fiber == nullptr) {
        return;
    }
    const std::byte* const limit = fiber->stack->memory().data();
    if (is_just_below(fault.address, limit, Stack::guard_size) ||
        is_just_below(fault.stack_pointer, limit, largest_plausible_frame)) {
        const std::size_t size = fiber->stack_class.size();
        print_error(
            "weft: stack overflow in {}, whose stack is {} KiB ({} bytes); raise stack_size in SpawnOptions or "
            "RuntimeOptions",
            FiberLabel(id_of(*fiber), fiber->name()).text(), size / 1024, size);
    }
}

}  // namespace weft::detail
