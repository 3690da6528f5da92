# colcon runs this file directly; pip runs it through setup.py.
cmake_minimum_required(VERSION 3.20)
project(cloud_radar_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# Messages. The packages they refer to are the <depend> entries of package.xml.
ament_package_xml()
set(message_packages ${${PROJECT_NAME}_BUILD_DEPENDS})
foreach(package ${message_packages})
  find_package(${package} REQUIRED)
endforeach()
file(GLOB messages CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES ${message_packages})

# The ROS wheels export include paths of the machine that built them. This drops those, and changes nothing
# on a system ROS. It comes after rosidl_generate_interfaces, which imports more targets.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target ${imported})
  get_target_property(includes ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(includes)
    list(FILTER includes EXCLUDE REGEX "^/opt/python/cp")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${includes}")
  endif()
endforeach()

# Installs the files under a folder one by one, so that `colcon build --symlink-install` links them.
# It leaves out caches and what an editable pip install has generated in the checkout.
function(install_sources folder destination)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/${folder} ${folder}/*)
  list(FILTER files EXCLUDE REGEX "^msg/|__pycache__|\\.so$")
  foreach(file ${files})
    get_filename_component(subfolder ${file} DIRECTORY)
    install(FILES ${folder}/${file} DESTINATION ${destination}/${subfolder})
  endforeach()
endfunction()

# Our modules go beside the generated ones. Coming later, our __init__.py replaces the empty one that rosidl installs.
ament_get_python_install_dir(python_folder)
install_sources(${PROJECT_NAME} ${python_folder}/${PROJECT_NAME})
install_sources(config ${python_folder}/${PROJECT_NAME}/config)
install_sources(config share/${PROJECT_NAME}/config)
install_sources(launch share/${PROJECT_NAME}/launch)

# The compiled kernels. They are optimised whatever the build type, since colcon sets none by default.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
Python3_add_library(_kernels MODULE WITH_SOABI kernels/module.c)
target_compile_options(_kernels PRIVATE -O3 -Wno-psabi) # vectors are passed only to inlined functions
target_link_libraries(_kernels PRIVATE m)
install(TARGETS _kernels DESTINATION ${python_folder}/${PROJECT_NAME})

file(GLOB nodes CONFIGURE_DEPENDS scripts/*)
list(FILTER nodes EXCLUDE REGEX "/(cloud-radar|__pycache__)$")
install(PROGRAMS ${nodes} DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/cloud-radar DESTINATION bin)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
