/* Runs a fuzz target without a fuzzer, on each file that matches a pattern and on each of its beginnings. Prints TAP.
 */
#include "target.h"

#include <glob.h>
#include <stdio.h>

enum { MOST_BYTES = 1 << 16 };

int main(int argc, char **argv)
{
  static uint8_t data[MOST_BYTES];
  glob_t files;
  if (argc != 2 || glob(argv[1], 0, NULL, &files)) return 1;
  printf("1..%zu\n", files.gl_pathc);
  for (size_t i = 0; i < files.gl_pathc; i++) {
    FILE *file = fopen(files.gl_pathv[i], "rb");
    if (!file) return 1;
    const size_t size = fread(data, 1, sizeof data, file);
    fclose(file);
    for (size_t length = 1; length <= size; length++) LLVMFuzzerTestOneInput(data, length);
    printf("ok %zu - %s does no harm, whole or cut short\n", i + 1, files.gl_pathv[i]);
  }
  globfree(&files);
  return 0;
}
