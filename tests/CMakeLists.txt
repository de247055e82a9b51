find_package(doctest REQUIRED)
find_package(Boost 1.74 CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(seccomp REQUIRED IMPORTED_TARGET libseccomp)

# package/ holds projects of its own, which check.sh there builds against an installed weft.
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
list(FILTER test_sources EXCLUDE REGEX "^package/")
list(REMOVE_ITEM test_sources message/glib_test.cpp)

add_executable(weft-tests ${test_sources})
target_include_directories(weft-tests PRIVATE . ../runtime)
target_link_libraries(weft-tests PRIVATE weft::weft doctest::doctest Boost::headers fmt::fmt PkgConfig::seccomp)
target_compile_definitions(weft-tests PRIVATE
    DOCTEST_CONFIG_SUPER_FAST_ASSERTS
    DOCTEST_CONFIG_NO_POSIX_SIGNALS
    DOCTEST_CONFIG_VOID_CAST_EXPRESSIONS
    WEFT_EXAMPLES_DIR="${PROJECT_BINARY_DIR}/examples")
target_precompile_headers(weft-tests PRIVATE support/support.hpp <weft/weft.hpp> <thread>)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
# Halves the time to build; the library under test keeps its own level.
target_compile_options(weft-tests PRIVATE $<$<CONFIG:Release>:-O1>)
add_dependencies(weft-tests weft-examples)
weft_strict_target(weft-tests)

# For support/allocations.cpp: the plain and the aligned operator new.
target_link_options(weft-tests PRIVATE LINKER:--wrap=_Znwm LINKER:--wrap=_ZnwmSt11align_val_t)

if(TARGET PkgConfig::glib)
    target_sources(weft-tests PRIVATE message/glib_test.cpp)
    target_link_libraries(weft-tests PRIVATE PkgConfig::glib)
else()
    message(STATUS "GLib was not found, so the queue bridge is not tested inside its main loop")
endif()

# Everything outside the suite "each", so that a test which names no suite still runs.
add_test(NAME once COMMAND weft-tests --test-suite-exclude=each)
foreach(schedulers 1 2 8)
    foreach(io direct batched)
        add_test(NAME each.${schedulers}.${io} COMMAND weft-tests --test-suite=each)
        set_tests_properties(each.${schedulers}.${io} PROPERTIES
            ENVIRONMENT "WEFT_TEST_SCHEDULERS=${schedulers};WEFT_TEST_IO=${io}"
            SKIP_RETURN_CODE 77)
    endforeach()
endforeach()
