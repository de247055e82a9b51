#pragma once

#include <weft/spawn_options.hpp>

namespace weft::detail {

class ContextCore;
class RuntimeCore;
class Visitor;

/// Starts a fiber that calls ContextCore::attend, without allocating. False if the runtime refuses.
bool spawn_context_fiber(RuntimeCore& runtime, const SpawnOptions& options, ContextCore& context) noexcept;

/// Null unless the caller is such a fiber.
Visitor* visitor_of_context_fiber() noexcept;

}  // namespace weft::detail
