#pragma once

#include "os/descriptor.hpp"

namespace weft::os {

/// A descriptor that any thread can make readable, for a loop that is not ours to poll.
class Doorbell {
public:
    /// Throws std::system_error.
    Doorbell();

    NativeHandle handle() const noexcept { return descriptor_.get(); }
    void ring() const noexcept;
    void silence() const noexcept;

private:
    Descriptor descriptor_;
};

}  // namespace weft::os
