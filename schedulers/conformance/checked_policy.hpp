#pragma once

#include <weft/policy.hpp>

#include "ledger.hpp"

namespace weft::conformance {

/// The factory's policies, each wrapped so that it answers to the ledger and is not called after a failure. Both
/// arguments must outlive the runtime.
PolicyFactory checked(const PolicyFactory& factory, Ledger& ledger);

}  // namespace weft::conformance
