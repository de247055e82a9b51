# liburing ships no CMake package. The prefix keeps this from colliding with a user's own module for it.
find_path(WeftLiburing_INCLUDE_DIR liburing.h)
find_library(WeftLiburing_LIBRARY uring)
mark_as_advanced(WeftLiburing_INCLUDE_DIR WeftLiburing_LIBRARY)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(WeftLiburing REQUIRED_VARS WeftLiburing_LIBRARY WeftLiburing_INCLUDE_DIR)

if(WeftLiburing_FOUND AND NOT TARGET WeftLiburing::uring)
    add_library(WeftLiburing::uring UNKNOWN IMPORTED)
    set_target_properties(WeftLiburing::uring PROPERTIES
        IMPORTED_LOCATION "${WeftLiburing_LIBRARY}"
        INTERFACE_INCLUDE_DIRECTORIES "${WeftLiburing_INCLUDE_DIR}")
endif()
