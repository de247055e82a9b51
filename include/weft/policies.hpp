#pragma once

#include <weft/policy.hpp>

/// The policies that come with weft, for RuntimeOptions::policy.
namespace weft::policies {

/// The default. A fiber's children start beside it and idle schedulers steal; other fibers are placed by two choices.
/// Higher priorities go first, but nothing starves.
PolicyFactory work_stealing();

}  // namespace weft::policies
