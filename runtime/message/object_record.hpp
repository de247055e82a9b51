#pragma once

#include <weft/handle.hpp>

namespace weft::detail {

/// Makes the handle stale, for an object that its context is about to destroy.
void forget_object(Handle handle) noexcept;

}  // namespace weft::detail
