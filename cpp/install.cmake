include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(folder ${CMAKE_INSTALL_LIBDIR}/cmake/quantail)
get_target_property(QUANTAIL_LIBRARY_TYPE quantail TYPE)
configure_file(quantail-config.cmake.in quantail-config.cmake @ONLY)
write_basic_package_version_file(quantail-config-version.cmake COMPATIBILITY AnyNewerVersion)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME cpp)
install(TARGETS quantail EXPORT quantail-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/quantail TYPE INCLUDE)
install(EXPORT quantail-targets NAMESPACE quantail:: DESTINATION ${folder})
install(FILES
  ${CMAKE_CURRENT_BINARY_DIR}/quantail-config.cmake
  ${CMAKE_CURRENT_BINARY_DIR}/quantail-config-version.cmake
  DESTINATION ${folder})
