# For cross builds, sanitizers and native test programs, through cmake-js. See CONTRIBUTING.md.
cmake_minimum_required(VERSION 3.20)
project(keelson CXX)

set(KEELSON_SANITIZE "" CACHE STRING "What to pass to -fsanitize")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Most of a file's time goes to the standard headers, so each library is compiled as one file.
# binding.gyp compiles them apart, which proves that none leans on another.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreaded)

if(MINGW AND NOT ZIG)
  set(platform mingw)
elseif(WIN32)
  set(platform win32)
elseif(APPLE)
  set(platform darwin)
else()
  set(platform linux)
endif()

# Only so that adding or removing a file makes CMake ask for the list again.
file(GLOB_RECURSE watched CONFIGURE_DEPENDS native/*.cpp)
function(list_sources result)
  execute_process(
    COMMAND node scripts/native-sources.js ${platform} ${ARGN}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    OUTPUT_VARIABLE lines OUTPUT_STRIP_TRAILING_WHITESPACE
    COMMAND_ERROR_IS_FATAL ANY)
  string(REPLACE "\n" ";" lines "${lines}")
  set(${result} ${lines} PARENT_SCOPE)
endfunction()
list_sources(sources)
list_sources(keeper_sources keeper)

if(MSVC)
  add_compile_options(/W3 /utf-8 /EHsc /bigobj)
else()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2")
  add_compile_options(-Wall -Wextra -Wconversion -Werror)
endif()
if(WIN32)
  add_compile_definitions(NOMINMAX WIN32_LEAN_AND_MEAN UNICODE)
endif()
if(WIN32 AND NOT ZIG) # zig defines it.
  add_compile_definitions(_WIN32_WINNT=0x0A00)
endif()

if(KEELSON_SANITIZE)
  add_compile_options(-fsanitize=${KEELSON_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${KEELSON_SANITIZE})
endif()

# All that knows nothing of Node-API, which the native tests link too.
set(bindings ${sources})
list(FILTER bindings INCLUDE REGEX ^native/bindings/)
list(REMOVE_ITEM sources ${bindings})
add_library(keelson-core OBJECT ${sources})
target_include_directories(keelson-core PUBLIC native)

add_library(keelson MODULE ${bindings} ${CMAKE_JS_SRC})
set_target_properties(keelson PROPERTIES PREFIX "" SUFFIX ".node")
target_link_libraries(keelson PRIVATE keelson-core)
target_include_directories(keelson SYSTEM PRIVATE
  node_modules/node-api-headers/include node_modules/node-addon-api)
file(READ package.json manifest)
string(JSON version GET "${manifest}" version)
target_compile_definitions(keelson PRIVATE
  KEELSON_VERSION=${version}
  NAPI_VERSION=8
  NAPI_CPP_EXCEPTIONS
  NODE_ADDON_API_DISABLE_DEPRECATED
  NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)

# It must lie beside the addon, and needs nothing of the C++ runtime.
add_executable(keelson-keeper ${keeper_sources})
target_include_directories(keelson-keeper PRIVATE native)
if(KEELSON_SANITIZE)
  # The tests preload the shared runtime, which refuses to run beside a static one.
  target_link_options(keelson-keeper PRIVATE -shared-libsan)
elseif(ZIG)
  target_compile_options(keelson-keeper PRIVATE -fno-exceptions)
  target_link_options(keelson-keeper PRIVATE -nostdlib++ -s)
elseif(MINGW)
  target_compile_options(keelson-keeper PRIVATE -fno-exceptions)
  target_link_options(keelson-keeper PRIVATE -static -s)
endif()

if(WIN32)
  include(cmake/windows.cmake)
elseif(APPLE)
  set(CMAKE_SHARED_MODULE_CREATE_CXX_FLAGS -shared) # zig crashes on -bundle.
  target_link_options(keelson PRIVATE -undefined dynamic_lookup)
else()
  target_link_libraries(keelson-core PUBLIC pthread ${CMAKE_DL_LIBS})
endif()

# Programs for scripts/lanes/sanitizers.js.
if(KEELSON_SANITIZE MATCHES thread)
  foreach(program log_threads core_threads)
    add_executable(${program} test/native/${program}.cpp)
    target_link_libraries(${program} PRIVATE keelson-core)
  endforeach()
  add_custom_target(thread-tests DEPENDS log_threads core_threads)
elseif(KEELSON_SANITIZE MATCHES fuzzer)
  foreach(program journal_fuzzer newlines_fuzzer pattern_fuzzer)
    add_executable(${program} test/native/${program}.cpp)
    target_link_libraries(${program} PRIVATE keelson-core)
    target_link_options(${program} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()
