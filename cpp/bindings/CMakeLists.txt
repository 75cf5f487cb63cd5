find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
# NO_EXTRAS leaves out link-time optimisation, which could mix the instruction sets' code.
pybind11_add_module(_core MODULE NO_EXTRAS ${sources})
quantail_configure(_core)
target_link_libraries(_core PRIVATE quantail::quantail)
target_include_directories(_core PRIVATE ../src)
target_compile_definitions(_core PRIVATE QUANTAIL_VERSION="${PROJECT_VERSION}")
# As one unit, pybind11's templates are compiled once.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
install(TARGETS _core DESTINATION quantail COMPONENT python)
