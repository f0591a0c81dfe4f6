/* Linked into the sanitized programs. Open MPI's plug-ins must stay loaded, or their leaks have no name to suppress. */
#include <dlfcn.h>

int dlclose(void *library)
{
  (void)library;
  return 0;
}
