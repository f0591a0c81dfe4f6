/* A table of numbers on disk that grows by whole rows. Its first column is the time. */
#pragma once
#include "kits/fem/output/files.h"

typedef LIST(char) FemText;

typedef struct {
  stbddc_context *context;
  char *path;
  FemText header, row;
  bool is_open, lacks_newline;
  int file;
  off_t length; /* of what is written, or is to stay of an earlier run */
} FemCsv;

/* Adds a column to the header. `prefix` is plain text, and `name` is the user's. */
stbddc_status fem_csv_add_column(FemCsv *csv, const char *prefix, const char *name);

/* Checks that the file, if there is one, has the same header. Its rows up to `time`, or `margin` later, are to stay. */
stbddc_status fem_csv_resume(FemCsv *csv, double time, double margin);

/* The first call cuts the file to what is to stay. A row that does not fit on the disk is taken back. */
stbddc_status fem_csv_write_row(FemCsv *csv, int64_t count, const double *values);

/* Waits until the rows are on the disk. */
stbddc_status fem_csv_sync(const FemCsv *csv);

void fem_csv_free(FemCsv *csv);
