#include "os/doorbell.hpp"

#include "base/fail.hpp"
#include "os/linux/doorbell.hpp"

namespace weft::os {

Doorbell::Doorbell() : descriptor_(make_doorbell()) {
    if (!descriptor_) {
        detail::fail(last_error(), "cannot make an eventfd; check the limit on descriptors (ulimit -n)");
    }
}

void Doorbell::ring() const noexcept {
    os::ring(handle());
}

void Doorbell::silence() const noexcept {
    const KeepErrno keep;
    std::uint64_t rings = 0;
    syscall(SYS_read, handle(), &rings, sizeof rings);
}

}  // namespace weft::os
