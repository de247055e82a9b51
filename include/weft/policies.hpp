#pragma once

#include <weft/policy.hpp>

/// The policies that come with weft, for RuntimeOptions::policy.
namespace weft::policies {

/// The default. A fiber's children start beside it and idle schedulers steal; other fibers are placed by two choices.
/// Higher priorities go first, but nothing starves.
PolicyFactory work_stealing();

/// Each fiber starts on the less loaded of two random schedulers and stays there. First in, first out, whatever the
/// priority. Nothing rescues the fibers of a scheduler that is stuck.
PolicyFactory two_choices();

/// Each scheduler runs its highest priority, first in, first out, so lower ones can starve. Idle schedulers steal.
PolicyFactory strict_priority();

/// Each scheduler runs the fiber whose SpawnOptions::due is earliest, whatever the priority. Fibers with none come
/// last, and can starve; equals are first in, first out. Idle schedulers steal.
PolicyFactory earliest_deadline_first();

/// All schedulers take from one queue: first in, first out, whatever the priority. A scheduler's pinned fibers take
/// turns with that queue.
PolicyFactory shared_queue();

}  // namespace weft::policies
