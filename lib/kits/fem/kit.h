/* Failures, memory and handles for the kit, which has only the public header to build on, as any host does. */
#pragma once
#include <stbddc_fem.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

enum { FEM_MESSAGE_SIZE = 512 };

/* snprintf with a decimal point under every locale. */
void fem_format(char *text, size_t size, const char *format, ...) __attribute__((format(printf, 3, 4)));
void fem_format_list(char *text, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

/* strtod with a decimal point under every locale. */
double fem_parse_real(const char *text, char **end);

void fem_fail(stbddc_context *context, stbddc_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The comma shows static analysers that a failure is never STBDDC_OK. */
#define FAIL(context, status, ...) (fem_fail(context, status, __VA_ARGS__), (stbddc_status)(status))

#define TRY(call)                                                                                                      \
  do {                                                                                                                 \
    const stbddc_status tried_ = (call);                                                                               \
    if (tried_) return tried_;                                                                                         \
  } while (0)

#define REQUIRE(context, condition, status, ...)                                                                       \
  do {                                                                                                                 \
    if (!(condition)) return FAIL(context, status, __VA_ARGS__);                                                       \
  } while (0)

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

/* Collective. Ends work that may have failed on some ranks only. */
static inline stbddc_status fem_agree(stbddc_context *context, stbddc_status status)
{
  const stbddc_status agreed = stbddc_context_agree(context, status);
  return agreed ? agreed : status;
}

/* ---- Memory. All of it goes back by free. ---- */

/* Zeroed. NULL only after a recorded failure, never for a count of 0. */
void *fem_allocate(stbddc_context *context, int64_t count, size_t size);

#define ALLOCATE(context, pointer, count)                                                                              \
  do {                                                                                                                 \
    (pointer) = fem_allocate(context, count, sizeof(__typeof__(*(pointer))));                                          \
    if (!(pointer)) return STBDDC_ERROR_MEMORY;                                                                        \
  } while (0)

/* NULL after a recorded failure. */
char *fem_copy_text(stbddc_context *context, const char *text, size_t length);

void fem_free_scoped(void *address_of_pointer);

/* Frees a temporary on every way out of its scope: a pointer or a LIST, or a struct with a function of its own. */
#define SCOPED __attribute__((cleanup(fem_free_scoped)))
#define SCOPED_BY(function) __attribute__((cleanup(function)))

/* An array that grows. All zero is empty. */
#define LIST(type)                                                                                                     \
  struct {                                                                                                             \
    type *at; /* NOLINT(bugprone-macro-parentheses): a type */                                                         \
    int64_t count, capacity;                                                                                           \
  }

typedef LIST(int64_t) FemIndices;

/* The items in a larger block; or NULL after a recorded failure, which leaves them where they are. */
void *fem_grow(stbddc_context *context, void *items, int64_t *capacity, size_t size);

#define APPEND(context, list, item)                                                                                    \
  do {                                                                                                                 \
    if ((list).count == (list).capacity) {                                                                             \
      void *grown_ = fem_grow(context, (list).at, &(list).capacity, sizeof *(list).at);                                \
      if (!grown_) return STBDDC_ERROR_MEMORY;                                                                         \
      (list).at = grown_;                                                                                              \
    }                                                                                                                  \
    (list).at[(list).count++] = (item);                                                                                \
  } while (0)

/* ---- Handles ---- */

/* Unlikely numbers, so that a pointer to something else is noticed. */
typedef enum {
  FEM_MESH = 0x57bfe301,
  FEM_PROBLEM,
  FEM_QUERY,
  FEM_OUTPUT,
  FEM_ELASTICITY,
  FEM_ENTHALPY,
  FEM_HISTORY
} FemKind;

/* The first member of every handle. */
typedef struct {
  FemKind kind;
  int references;
  stbddc_context *context;
  void (*free_members)(void *handle);
} FemHandle;

static inline bool fem_is(const void *handle, FemKind kind)
{
  return handle && ((const FemHandle *)handle)->kind == kind;
}

/* A zeroed handle with one reference, which keeps the context alive. NULL after a recorded failure. */
void *fem_handle_create(stbddc_context *context, FemKind kind, size_t size, void (*free_members)(void *handle));

/* Returns the handle, with one more reference. */
void *fem_retain(void *handle);

/* Drops a reference, unless the handle is NULL. */
void fem_release(void *handle);

/* The body of a public destroy function; `address` points to the caller's handle. */
stbddc_status fem_destroy(void *address, FemKind kind);

/* Collective. Ends a public create function: gives the caller the handle, or NULL if any rank has failed. */
stbddc_status fem_hand_over(stbddc_context *context, stbddc_status status, void *handle, void *address);
