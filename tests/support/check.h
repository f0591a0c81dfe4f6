/* The test harness. A program lists its tests with RUN between check_begin and check_end; a test's name states the
 * fact that it checks. Output is TAP from rank 0, and a check that fails on any rank fails the test. */
#ifndef STBDDC_TESTS_CHECK_H
#define STBDDC_TESTS_CHECK_H

#include <stdbool.h>

/* Starts MPI. A command-line argument runs only the tests whose names contain it. */
void check_begin(int *argc, char ***argv);
void check_run(const char *name, void (*test)(void));
/* Ends MPI, and returns the exit status. */
int check_end(void);

/* Reports the running test as skipped; return from it afterwards. */
void check_skip(const char *reason);

/* Returns the condition. A failure does not end the test, so that the ranks stay in step. */
bool check_that(bool condition, const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
bool check_close(double value, double expected, double tolerance, const char *text, const char *file, int line);
bool check_status(int status, int expected, const char *text, const char *file, int line);

bool check_iterations(long count, long measured, const char *file, int line);

int check_rank(void);
int check_ranks(void);

#define RUN(test) check_run(#test, test)
#define CHECK(condition) check_that(condition, __FILE__, __LINE__, "%s", #condition)
#define CHECK_THAT(condition, ...) check_that(condition, __FILE__, __LINE__, __VA_ARGS__)
/* The tolerance is absolute. NaN fails. */
#define CHECK_CLOSE(value, expected, tolerance) check_close(value, expected, tolerance, #value, __FILE__, __LINE__)
#define CHECK_STATUS(call, expected) check_status(call, expected, #call, __FILE__, __LINE__)
/* The count may exceed the greatest that was measured by a quarter, or by one. STBDDC_TEST_COUNTS=1 prints it. */
#define CHECK_ITERATIONS(count, measured) check_iterations(count, measured, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK_STATUS(call, 0)

#endif
