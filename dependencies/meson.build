# Finds what the library links. The flags are also kept as text, for the package files in pkgconfig/.

# ---- MPI: the flags that its compiler wrapper shows, since every MPI has one and few have a .pc file ----

mpi_compile_flags = []
mpi_link_flags = []
mpicc_name = get_option('mpicc') != '' ? get_option('mpicc') : 'mpicc'
compiler_has_mpi = get_option('mpicc') == '' and cc.has_function('MPI_Init', prefix: '#include <mpi.h>')
if not compiler_has_mpi
  foreach flag : run_command(find_program(mpicc_name), '-show', check: true).stdout().split()
    if flag.startswith('-I') or flag.startswith('-D')
      mpi_compile_flags += flag
    elif flag.startswith('-L') or flag.startswith('-l') or flag.startswith('-Wl,') or flag == '-pthread'
      mpi_link_flags += flag
    endif
  endforeach
endif
mpi = declare_dependency(compile_args: mpi_compile_flags, link_args: mpi_link_flags)
if not cc.has_function('MPI_Init', prefix: '#include <mpi.h>', dependencies: mpi)
  error('cannot link MPI with the flags of "@0@ -show"; name another wrapper with -Dmpicc'.format(mpicc_name))
endif

# ---- The rest: by pkg-config where there is a .pc file, else on the compiler's own paths ----

libm = cc.find_library('m')
lib_dependencies = [mpi, libm, dependency('openmp'), dependency('dl')]

# A host may link the static library with another compiler, so the OpenMP runtime is named, and not asked for by a flag.
openmp_runtime = {'gcc': 'gomp', 'intel': 'iomp5', 'intel-llvm': 'iomp5'}.get(cc.get_id(), 'omp')
private_libraries = ['-l' + openmp_runtime, '-ldl']
private_folders = []
if openmp_runtime != 'gomp'
  link_plan = run_command(cc.cmd_array(), '-fopenmp', '-###', '-x', 'c', '/dev/null', check: false)
  foreach word : link_plan.stderr().split('"')
    if word.startswith('-L') and fs.exists(word.substring(2) / 'lib@0@.so'.format(openmp_runtime))
      private_folders += word.substring(2)
    endif
  endforeach
endif

foreach package, library : {'UMFPACK': 'umfpack', 'CHOLMOD': 'cholmod', 'AMD': 'amd',
                            'SuiteSparse_config': 'suitesparseconfig', 'metis': 'metis', 'openblas': 'openblas'}
  found = dependency(package, method: 'pkg-config', include_type: 'system', required: false)
  if found.found()
    private_folders += found.get_variable(pkgconfig: 'libdir', default_value: '')
  else
    found = cc.find_library(library)
  endif
  lib_dependencies += found
  private_libraries += '-l' + library
endforeach

private_link_flags = []
foreach folder : private_folders
  if fs.is_absolute(folder) and '-L' + folder not in private_link_flags
    private_link_flags += '-L' + folder
    if not folder.startswith('/usr/lib')
      private_link_flags += '-Wl,-rpath,' + folder
    endif
  endif
endforeach
private_link_flags += private_libraries

# SuiteSparse 5 has no .pc files to say that its headers are in a folder of their own.
if not cc.has_header('cholmod.h', dependencies: lib_dependencies)
  suitesparse_folders = []
  foreach prefix : [get_option('prefix'), '/usr/local', '/usr']
    if fs.exists(prefix / 'include/suitesparse/cholmod.h')
      suitesparse_folders += prefix / 'include/suitesparse'
    endif
  endforeach
  if suitesparse_folders.length() == 0
    error('cannot find cholmod.h; install SuiteSparse, or add the folder of its headers to CPPFLAGS')
  endif
  lib_dependencies += declare_dependency(compile_args: '-isystem' + suitesparse_folders[0])
endif
cc.has_header('metis.h', dependencies: lib_dependencies, required: true)
