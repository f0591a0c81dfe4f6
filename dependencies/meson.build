# Finds what the library links. The flags are also kept as text, for the package files in pkgconfig/.

# ---- MPI: the flags that its compiler wrapper shows, since every MPI has one and few have a .pc file ----

mpicc_name = get_option('mpicc') != '' ? get_option('mpicc') : 'mpicc'
wrapper = []
if get_option('mpicc') != '' or not cc.has_function('MPI_Init', prefix: '#include <mpi.h>')
  wrapper = [find_program(mpicc_name).full_path()]
elif run_command(cc.cmd_array(), '-show', check: false).returncode() == 0
  # The compiler is the wrapper. It needs no flags itself, but a host's compiler does.
  wrapper = cc.cmd_array()
  mpicc_name = fs.name(wrapper[-1]).startswith('mpicc') ? wrapper[-1] : mpicc_name
endif

# xargs splits the line as a shell would, so quotes are removed and a quoted path stays one word.
shown = []
if wrapper.length() > 0
  shown = run_command('sh', '-c', '"$@" -show | xargs printf "%s\\n"', 'sh', wrapper, check: true).stdout().split('\n')
endif

# Each flag becomes one word. The linker's flags that follow each other are joined, since Meson and CMake may reorder
# words or drop those that repeat.
mpi_compile_flags = []
mpi_link_flags = []
for_linker = []
prefix = ''
foreach word : shown + ['']
  flag = prefix + word
  prefix = {'-I': '-I', '-isystem': '-I', '-D': '-D', '-L': '-L', '-Xlinker': '-Wl,'}.get(flag, '')
  if prefix != ''
    continue
  elif flag.startswith('-Wl,')
    for_linker += flag.substring(4)
    continue
  elif for_linker.length() > 0
    mpi_link_flags += '-Wl,' + ','.join(for_linker)
    for_linker = []
  endif
  is_library = flag.startswith('/') and (flag.endswith('.so') or flag.endswith('.a'))
  if flag.startswith('-I') or flag.startswith('-D')
    mpi_compile_flags += flag
  elif flag.startswith('-L') or flag.startswith('-l') or flag == '-pthread' or is_library
    mpi_link_flags += flag
  endif
endforeach

# A wrapper that shows no run path counts on LD_LIBRARY_PATH, which a host that is built without it need not have.
foreach flag : ' '.join(mpi_link_flags).contains('rpath') ? [] : mpi_link_flags
  if flag.startswith('-L/') and not flag.startswith('-L/usr/lib')
    mpi_link_flags += '-Wl,-rpath,' + flag.substring(2)
  endif
endforeach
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

# What is installed finds the libraries in these folders by a run path.
run_path = []
private_link_flags = []
foreach folder : private_folders
  if fs.is_absolute(folder) and '-L' + folder not in private_link_flags
    private_link_flags += '-L' + folder
    if not folder.startswith('/usr/lib')
      private_link_flags += '-Wl,-rpath,' + folder
      run_path += folder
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
